#!/bin/bash
# store.sh BINARY DIR: fills a new folder with files that BINARY wrote or accepted.
set -euo pipefail

allocators=$(cd "$(dirname "$0")/../allocators" && pwd)
brkcheck=$(realpath "$1")
mkdir "$2"
stored=$(realpath "$2")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export BRKCHECK_CACHE=$work/cache
unset SRC_PATH
cd "$work"

# library NAME SOURCE FLAG...
library() {
	local compiler=gcc
	[[ $2 != *.cpp ]] || compiler=g++
	"$compiler" -shared -fPIC -pthread "${@:3}" "$allocators/$2" -o "$1"
}

# Specs that stand alone, one for each interface.
mkdir specs
for spec in osmem smalloc-basic mymalloc-first-fit; do
	"$brkcheck" specs "$spec" | sed 's/^name = .*/name = "ours"/' >"specs/$spec.toml"
	"$brkcheck" check -d --spec "specs/$spec.toml"
done

# A suite with a spec that extends another, a snippet, and its log.
mkdir -p suite/snippets
cat >suite/spec.toml <<'END'
version = 1
extends = "osmem"
name = "wide-header"

[rules]
header = 40

[checks]
sequences = 50

[tests]
holes = 6.5
few-calls = { points = 3.5, budget = "brk<=2,mmap<=1" }
END
cat >suite/snippets/holes.c <<'END'
/* A request takes the smaller of two holes, and a large block is mapped. */
#include "osmem.h"

int main(void)
{
	void *wide = os_malloc(400);

	os_malloc(8);
	void *narrow = os_calloc(10, 10);

	os_malloc(8);
	os_free(wide);
	os_free(narrow);
	os_free(os_realloc(os_malloc(90), 200000));
	return 0;
}
END
cat >suite/snippets/few-calls.c <<'END'
/* Small blocks come from the preallocation. */
#include "osmem.h"

int main(void)
{
	for (int i = 0; i < 5; i++)
		os_malloc(64);
	return 0;
}
END
library wide.so osmem.c -DHEADER=40
"$brkcheck" bless --suite suite --allocator wide.so

# Logs with statistics and with printed lines.
library smalloc.so smalloc.cpp -DSPEC_BASIC
library mymalloc.so mymalloc.c -DSPEC_FIRST_FIT
for log in smalloc-basic/test-statistics mymalloc-first-fit/test-split; do
	spec=${log%/*}
	mkdir -p "logs/$spec/ref"
	cp "$allocators/../../ref/$log.ref" "logs/$spec/ref"
	"$brkcheck" bless --suite "logs/$spec" --spec "$spec" --allocator "${spec%%-*}.so"
done

# save_failure SPEC KIND SOURCE FLAG...
save_failure() {
	library wrong.so "${@:3}"
	"$brkcheck" fuzz --spec "$1" --allocator wrong.so --runs 100 --out "fuzzed/$1" || [ $? = 1 ]
	local saved=("fuzzed/$1/$2"*.c)
	cp "${saved[0]}" "failures/$1.c"
}
mkdir failures
save_failure osmem dirty-calloc osmem.c -DCALLOC_NEVER_ZEROES
save_failure smalloc-basic wrong-stats smalloc.cpp -DSPEC_BASIC -DFREE_BYTES_WITH_HEADERS
save_failure mymalloc-first-fit overlap mymalloc.c -DSPEC_FIRST_FIT -DSTAYS_FREE

# A class, graded in two shards.
mkdir -p class/{correct,first-fit,leaks,broken}
sed '1i #define HEADER 40' "$allocators/osmem.c" >class/correct/osmem.c
sed '1i #define FIRST_FIT 1' class/correct/osmem.c >class/first-fit/osmem.c
sed '1i #define NEVER_UNMAPS 1' class/correct/osmem.c >class/leaks/osmem.c
printf 'int broken' >class/broken/osmem.c
for shard in 1 2; do
	"$brkcheck" grade class --suite suite --out "shard$shard" --shard "$shard/2"
done

cp -r specs suite logs failures shard1 shard2 "$stored"
