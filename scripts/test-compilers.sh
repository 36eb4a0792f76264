#!/bin/bash
# Holds the system's gcc, the newest gcc on conda-forge and clang to the same scores. Then runs the cases in a folder,
# if one is given. Needs micromamba.
set -euo pipefail
cases=${1:+$(realpath "$1")}
cd "$(dirname "$0")/.."

prefix=$PWD/target/hosts/new-gcc
export NEW_GCC=$prefix/bin/x86_64-conda-linux-gnu-gcc NEW_GXX=$prefix/bin/x86_64-conda-linux-gnu-g++
if ! "$NEW_GXX" --version >/dev/null 2>&1; then
	rm -rf "$prefix"
	micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge 'gcc_linux-64>=15' 'gxx_linux-64>=15'
fi
cargo test --locked --test cli -- --ignored other_compilers

if [ -n "$cases" ]; then
	for case in "$cases"/*.sh; do
		echo "$case"
		BRKCHECK=$PWD/target/debug/brkcheck bash "$case" </dev/null
	done
fi
