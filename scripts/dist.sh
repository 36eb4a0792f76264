#!/bin/sh
# dist.sh BINARY FOLDER: packs the binary with its man pages, completions and docs.
set -eu

binary=$1 out=$2
root=$(dirname "$0")/..
# Ubuntu 22.04's, which Gradescope's image has.
oldest_glibc=2.35

# This also sees the driver and the reference libraries inside the binary.
needed=$(grep -ao 'GLIBC_2\.[0-9]*' "$binary" | cut -d_ -f2 | sort -uV | tail -1)
if [ "$(printf '%s\n' "$needed" "$oldest_glibc" | sort -V | tail -1)" != "$oldest_glibc" ]; then
	printf 'error: this binary needs glibc %s, and must run on %s\n  next: build it on Ubuntu 22.04 or Debian 12\n' "$needed" "$oldest_glibc" >&2
	exit 3
fi

name=$("$binary" --version | tr ' ' -)-x86_64-linux
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
share=$work/$name/share
mkdir -p "$out" "$work/$name/bin" "$share/doc/brkcheck" "$share/bash-completion/completions" "$share/zsh/site-functions" "$share/fish/vendor_completions.d"
cp "$binary" "$work/$name/bin/"
cp -R "$root/README.md" "$root/LICENSE" "$root/docs" "$share/doc/brkcheck/"
"$binary" man --out "$share/man/man1"
"$binary" completions bash >"$share/bash-completion/completions/brkcheck"
"$binary" completions zsh >"$share/zsh/site-functions/_brkcheck"
"$binary" completions fish >"$share/fish/vendor_completions.d/brkcheck.fish"
tar -czf "$out/$name.tar.gz" --owner=0 --group=0 -C "$work" "$name"
echo "$out/$name.tar.gz (needs glibc $needed)"
