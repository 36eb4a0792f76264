#!/bin/sh
# Builds the binary that the checks and the tests share, or says what to install.
# With --release it builds the release binary, and with --tools-only it only looks for the tools.
set -eu

lacks() {
	printf 'error: %s\n  next: %s\n' "$1" "$2" >&2
	exit 3
}

command -v cargo >/dev/null ||
	lacks "building brkcheck needs Rust, and cargo is not on PATH" "install it from https://rustup.rs, or use a binary from \`make dist\`"
compiler=${CC:-cc}
command -v "${compiler%% *}" >/dev/null ||
	lacks "building brkcheck needs a C compiler, and $compiler is not on PATH" "install one (Debian, Ubuntu: apt install gcc g++), or set CC"
[ "${1:-}" != --tools-only ] || exit 0

profile=dev folder=debug
[ "${1:-}" != --release ] || profile=release folder=release

cd "$(dirname "$0")/.."
[ -e "${CARGO_TARGET_DIR:-target}/$folder/brkcheck" ] || echo "Building brkcheck. The first time takes a few minutes." >&2
cargo build --profile "$profile" --locked --quiet >&2 || lacks "brkcheck did not build" "see the messages above; it needs Rust 1.95 or later"
