#!/bin/sh
# Builds brkcheck if it has to, and runs `brkcheck check` with these arguments in the current folder.
set -eu

root=$(dirname "$(readlink -f "$0")")
"$root/scripts/build.sh"
target=$(cd "$root" && cd "${CARGO_TARGET_DIR:-target}" && pwd)
exec "$target/debug/brkcheck" check "$@"
