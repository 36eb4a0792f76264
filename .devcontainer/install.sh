#!/bin/sh
# Installs brkcheck in the container: from a release's archive in the open folder, or else from its sources there.
set -eu

arch=$(uname -m)
# Safari takes the .gz off what it downloads.
archive=$(find . -maxdepth 2 -name "brkcheck-*-$arch-linux*.tar*" | sort -V | tail -1)
if [ -n "$archive" ]; then
	tar -xf "$archive" -C /usr/local --strip-components=1
elif grep -qs '^name = "brkcheck"' Cargo.toml; then
	cargo install --locked --path . --root /usr/local
else
	echo "error: this folder has no brkcheck-VERSION-$arch-linux.tar.gz" >&2
	echo "  next: put that release here, and rebuild the container" >&2
	exit 3
fi
brkcheck --version
