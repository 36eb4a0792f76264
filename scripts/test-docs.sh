#!/bin/bash
# test-docs.sh BINARY: runs each page's `sh` blocks, in order, in a folder that holds only what the page says its reader has.
# A command may end with 1, which is a verdict. Anything higher is a fault of the page.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
PATH=$(dirname "$(realpath "$1")"):$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export BRKCHECK_CACHE=$work/cache
unset SRC_PATH

# What staff download, and a solution of their own.
prepare_staff() {
	mkdir -p solution class/{'First Student_11','Second Student_12'}_assignsubmission_file
	cp "$root/tests/allocators/osmem.c" solution/
	cp solution/osmem.c class/First*/
	sed '1i #define FIRST_FIT 1' solution/osmem.c >'class/Second Student_12_assignsubmission_file/osmem.c'
	(cd class && python3 -m zipfile -c ../download.zip ./*)
	rm -r class
	printf 'Identifier,Full name,Grade,Maximum grade\nParticipant 11,First Student,,90\nParticipant 12,Second Student,,90\n' >worksheet.csv
}

for page in "$root"/docs/*.md; do
	name=$(basename "$page" .md)
	mkdir "$work/$name"
	cd "$work/$name"
	case $name in
	staff) prepare_staff ;;
	developers) cp "$root/tests/programs/workload.c" . ;;
	esac
	awk '/^```/ { inside = $0 == "```sh"; next } inside' "$page" >"$work/commands"
	[ -s "$work/commands" ] || continue
	# shellcheck disable=SC2016
	if ! timeout 300 bash -c 'trap "[ \$? -le 1 ] || exit 2" ERR; . "$0"; exit 0' "$work/commands" </dev/null >"$work/output" 2>&1; then
		tail -30 "$work/output"
		echo "a command in docs/$name.md failed" >&2
		exit 1
	fi
	echo "docs/$name.md: its commands run"
done
