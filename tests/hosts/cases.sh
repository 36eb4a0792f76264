#!/bin/sh
# Compiles and checks a correct and a faulty allocator of each family, and prints what must be the same on every host.
# It runs beside ./brkcheck and copies of tests/allocators and snippets. Arguments name the cases to run.
set -u
here=$PWD
export BRKCHECK_CACHE="$here/cache" PATH="$here:$PATH"
# An emulated processor is slow.
limits="--timeout 60 --limit build-time=600"

# write FILE SOURCES [MACRO...]: makes a submission in a new folder, and goes there.
write() {
	file=$1 sources=$2
	shift 2
	cd "$(mktemp -d "$here/case.XXXXXX")" || exit
	cp -R "$here/allocators/smalloc" "$here/allocators/mymalloc" "$here/allocators/malloc" .
	for macro; do
		echo "#define $macro 1"
	done >"$file"
	for source in $sources; do
		cat "$here/allocators/$source"
	done >>"$file"
}

# exits STATUS COMMAND...: keeps its output in ./output. Any other status is a failure on this host.
exits() {
	expected=$1
	shift
	echo "\$ $*"
	"$@" >output 2>&1
	status=$?
	[ $status = "$expected" ] && return
	echo "failed: \`$*\` gave $status, not $expected" | tee "$here/failed"
	tail -n 30 output
}

# check STATUS SPEC ARGUMENT...
check() {
	status=$1 spec=$2
	shift 2
	# shellcheck disable=SC2086 # the limits are several words
	exits "$status" brkcheck check $limits --backend "$backend" --spec "$spec" --allocator "$file" "$@"
}

# logs STATUS SPEC TEST...
logs() {
	check "$@" -v
	sed -E 's/(HeapStart [+-] )?0x[0-9a-f]{9,}/ADDRESS/g; s/ +/ /g' output
}

# score STATUS SPEC [TEST...]: each test's points, and each trace's figures but for its speed.
score() {
	check "$@" --hints rule
	grep -E ' \.\.\.\.+ |^Total:' output
	awk '/^[a-z]+\.rep / { print $1, $2, $3, $4, $5 }' output
}

# compare STATUS SPEC LOGGED: the score, and the logs of the tests that match LOGGED, under both backends.
compare() {
	for backend in ptrace in-process; do
		logs "$@"
		score "$1" "$2"
	done
}

osmem() {
	write osmem.c osmem.c ASKS_PAGE_SIZE
	compare 0 osmem 'test-*'
	write osmem.c osmem.c COPIES_NEW_SIZE
	compare 1 osmem 'test-realloc-*'
	for backend in ptrace in-process; do
		check 1 osmem -d --format json test-realloc-arrays
		grep -E '"(message|location)"' output
	done
	# shellcheck disable=SC2086
	exits 1 brkcheck fuzz $limits --hints none --seed 1 --runs 50
	exits 0 gcc brkcheck-failures/crash-*.c osmem.c
	exits 139 ./a.out
}

smalloc() {
	write malloc_4.cpp smalloc.cpp SPEC_BUDDY_HUGE
	compare 0 smalloc-buddy-huge 'test-huge-*'
	write malloc_2.cpp smalloc.cpp SPEC_BASIC FREE_SCRIBBLES
	compare 1 smalloc-basic 'test-re*'
}

# Only ptrace forces schedules.
mymalloc() {
	write ex5.c mymalloc.c SPEC_THREADS
	backend=ptrace
	score 0 mymalloc-threads test-thread-safety
	write ex5.c mymalloc.c SPEC_THREADS UNLOCKED_FREE
	score 1 mymalloc-threads test-thread-safety
	write ex3.c mymalloc.c SPEC_BUDDY
	compare 0 mymalloc-buddy 'test-free-*'
	write ex3.c mymalloc.c SPEC_BUDDY MERGES_ONCE
	compare 1 mymalloc-buddy 'test-free-merge-*'
}

malloc() {
	write malloc.c malloc.c OVER_MMAP
	compare 0 malloc 'test-realloc-*'
	write malloc.c malloc.c COPIES_HALF
	compare 1 malloc 'test-realloc-*'
}

malloclab() {
	write mm.c 'tags/engine.h tags/current.c'
	compare 0 malloclab 'realloc-*'
	write mm.c 'tags/engine.h tags/current.c' COPIES_HALF
	compare 1 malloclab 'realloc-*'
}

pages() {
	write malloc.c pages.c
	for backend in ptrace in-process; do
		logs 0 malloc test-malloc-zero test-valloc
		score 0 malloc test-realloc-large test-memalign
	done
	for fault in READS_PAST_MAPPING WRITES_PAST_BREAK; do
		write malloc.c pages.c $fault
		for backend in ptrace in-process; do
			check 1 malloc -d --format json test-malloc-zero
			grep -Eo 'SIGSEGV, [^,"]*' output
		done
	done
}

# What C leaves to the processor.
dialect() {
	write osmem.c osmem.c
	printf '%s\n' 'void *honest(unsigned long size);' 'void *os_malloc(unsigned long size) {' \
		'char minus = -1; return honest(size / (minus > 0)); }' '#define os_malloc honest' | cat - osmem.c >divides.c
	mv divides.c osmem.c
	for backend in ptrace in-process; do
		check 1 osmem -d --format json test-malloc-preallocate
		grep -E '"(message|location)"' output
	done
}

trace() {
	write unused.c ''
	exits 0 brkcheck export --for library --out .
	cp -R "$here/snippets" .
	exits 0 gcc snippets/osmem/test-all.c -o test -L. -losmem -Wl,-rpath,.
	exits 0 brkcheck trace -- ./test
	cat output
}

[ $# -gt 0 ] || set -- osmem smalloc mymalloc malloc malloclab pages dialect trace
for name; do
	started=$(date +%s)
	$name
	echo "$name: $(($(date +%s) - started)) s" >&2
done
[ ! -e "$here/failed" ]
