#!/bin/bash
# test-docs.sh BINARY: runs each page's `sh` blocks, in order, in a folder that holds only what the page says its reader has.
# Every command must exit with 0, but for those that `verdicts` lists.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/bin"
ln -s "$(realpath -e "$1")" "$work/bin/brkcheck"
PATH=$work/bin:$PATH
export BRKCHECK_CACHE=$work/cache
unset SRC_PATH

# The commands of a page that must not exit with 0, in order, each after its status.
verdicts() {
	case $1 in
	grading)
		# The log is new, so it would change.
		echo "1 brkcheck bless --suite suite --allocator solution --dry-run"
		;;
	students)
		# The starter kit's functions are stubs.
		cat <<-'END'
			1 brkcheck check
			1 brkcheck check test-malloc-preallocate
			1 brkcheck check -d 'test-calloc-*'
			1 brkcheck check -v test-malloc-preallocate
			1 brkcheck check --count
			1 brkcheck check --html report.html
			1 brkcheck check 'a = os_malloc(100); b = os_malloc(8); os_free(a); a = os_malloc(60)'
			1 brkcheck fuzz --runs 2000 --out failures
			1 brkcheck check failures/*.c
			1 brkcheck check --style
		END
		;;
	esac
}

# Runs a file of commands to its end, and writes each that does not exit with 0 to the file $work/statuses.
run_commands() {
	cat - "$1" >"$work/script" <<-'END'
		set -o pipefail
		trap 'echo "$? $BASH_COMMAND" >>"$STATUSES"' ERR
	END
	echo 'exit 0' >>"$work/script"
	: >"$work/statuses"
	STATUSES=$work/statuses timeout 600 bash "$work/script" </dev/null >"$work/output" 2>&1
}

# What staff download, and a solution of their own.
prepare_staff() {
	mkdir -p solution class/{'First Student_11','Second Student_12'}_assignsubmission_file
	cp "$root/tests/allocators/osmem.c" solution/
	cp solution/osmem.c class/First*/
	sed '1i #define FIRST_FIT 1' solution/osmem.c >'class/Second Student_12_assignsubmission_file/osmem.c'
	(cd class && python3 -m zipfile -c ../download.zip ./*)
	rm -r class
	cat >worksheet.csv <<-'END'
		Identifier,Full name,Status,Grade,Maximum grade
		Participant 11,First Student,Submitted for grading,,90
		Participant 12,Second Student,Submitted for grading - 3 hours late,,90
	END
}

for page in "$root"/docs/*.md; do
	name=$(basename "$page" .md)
	mkdir -p "$work/pages/$name"
	cd "$work/pages/$name"
	case $name in
	malloclab) cat "$root"/tests/allocators/tags/{engine.h,classic.c} >mm.c ;;
	grading | staff) prepare_staff ;;
	trace) cp "$root/tests/programs/workload.c" . ;;
	esac
	awk '/^```/ { inside = $0 == "```sh"; next } inside' "$page" >"$work/commands"
	[ -s "$work/commands" ] || continue
	if ! run_commands "$work/commands"; then
		tail -30 "$work/output"
		echo "the commands in docs/$name.md did not run to their end" >&2
		exit 1
	fi
	if ! verdicts "$name" | diff -u --label expected --label actual - "$work/statuses"; then
		tail -30 "$work/output"
		echo "a command in docs/$name.md has the wrong exit status" >&2
		exit 1
	fi
	echo "docs/$name.md: its commands run"
done
