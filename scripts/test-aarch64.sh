#!/bin/bash
# Builds brkcheck for aarch64, and runs tests/hosts/cases.sh on real kernels with 4 KiB and 16 KiB pages.
# Logs and scores there must equal those of the x86-64 binary here.
#
#     scripts/test-aarch64.sh BINARY [CASE...]
set -euo pipefail
native=$(realpath "$1")
shift
cd "$(dirname "$0")/.."

target=aarch64-unknown-linux-gnu
# For each kernel. It is several times what they need.
seconds=2400
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

scripts/aarch64-machine.sh
environment=$(scripts/cross-tools.sh)
(eval "$environment" && cargo build --quiet --locked --target $target)

for host in here emulated; do
	mkdir -p "$work/$host/snippets"
	cp -R tests/allocators tests/hosts/cases.sh "$work/$host"
	cp -R snippets/common.h snippets/osmem "$work/$host/snippets"
done
ln -s "$native" "$work/here/brkcheck"
target/hosts/cross/bin/objcopy --strip-all target/$target/debug/brkcheck "$work/emulated/brkcheck"

if ! (cd "$work/here" && sh cases.sh "$@") >"$work/emulated/expected" 2>/dev/null; then
	grep -A 30 '^failed: ' "$work/emulated/expected"
	exit 1
fi
cat >"$work/emulated/job.sh" <<JOB
sh cases.sh $* >found
diff -U 2 expected found && echo "\$(wc -l <found) lines are as on x86-64"
JOB

machines=()
for pages in 4k 16k; do
	(scripts/aarch64-machine.sh $pages "$work/emulated" $seconds 2>&1 | sed -u "s/^/$pages: /") &
	machines+=($!)
done
status=0
for machine in "${machines[@]}"; do
	wait "$machine" || status=1
done
exit $status
