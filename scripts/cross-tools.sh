#!/bin/bash
# Puts what a build for aarch64 needs under target/hosts/cross, and prints the environment for it:
#
#     eval "$(scripts/cross-tools.sh)"
#     cargo build --target aarch64-unknown-linux-gnu
#
# It needs Debian or Ubuntu, and either `rustup target add aarch64-unknown-linux-gnu` or micromamba.
set -euo pipefail
shopt -s inherit_errexit
cd "$(dirname "$0")/.."

target=aarch64-unknown-linux-gnu
mkdir -p target/hosts/cross
cross=$(realpath target/hosts/cross)

lacks() {
	printf 'error: %s\n  next: %s\n' "$1" "$2" >&2
	exit 3
}

# wrap NAME TOOL [FLAG...]: writes bin/NAME, which runs an unpacked tool.
wrap() {
	{
		echo '#!/bin/bash'
		printf 'LD_LIBRARY_PATH=%q exec' "$cross/root/usr/lib/$(gcc -print-multiarch)"
		printf ' %q' "$cross/root/usr/bin/aarch64-linux-gnu-$2" "${@:3}"
		echo ' "$@"'
	} >"$cross/bin/$1"
	chmod +x "$cross/bin/$1"
}

# The packages are only unpacked, since installing them would remove gcc-multilib.
unpack_compiler() {
	local packages package
	mapfile -t packages < <(
		apt-cache depends --recurse --important gcc-aarch64-linux-gnu libc6-dev-arm64-cross |
			grep -E '^[a-z].*-(aarch64-linux-gnu|arm64-cross)$' | grep -v 'san[0-9]'
	)
	[ ${#packages[@]} != 0 ] || lacks "apt knows no gcc-aarch64-linux-gnu" "run apt-get update"
	rm -rf "$cross/packages" "$cross/root"
	mkdir -p "$cross/packages" "$cross/bin"
	(cd "$cross/packages" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" "${packages[@]}")
	for package in "$cross"/packages/*.deb; do
		dpkg-deb -x "$package" "$cross/root"
	done
	rm -r "$cross/packages"

	# gcc names the objcopy that it finds by -B.
	wrap objcopy objcopy
	wrap aarch64-linux-gnu-objdump objdump
	wrap aarch64-linux-gnu-gcc gcc --sysroot="$cross/root" -B "$cross/bin"
}

# Builds the standard library of the installed compiler, which takes some two minutes.
build_standard_library() {
	command -v micromamba >/dev/null || lacks "Rust has no standard library for $target" "rustup target add $target"
	local work=$cross/work
	rm -rf "$work"
	micromamba create -q -y -p "$work/source" -c conda-forge --no-deps "rust-src=$version"
	mkdir -p "$work/src" "$work/sysroot/lib/rustlib/$target/lib"
	printf '[package]\nname = "empty"\nedition = "2024"\n[workspace]\n' >"$work/Cargo.toml"
	: >"$work/src/lib.rs"
	# The references are linked with LTO, which needs the bitcode.
	RUSTC_BOOTSTRAP=1 RUSTFLAGS=-Cembed-bitcode=yes __CARGO_TESTS_ONLY_SRC_ROOT=$work/source/lib/rustlib/src/rust/library \
		cargo build --quiet --release --manifest-path "$work/Cargo.toml" --target-dir "$work/target" --target $target \
		-Zbuild-std=std,panic_abort,panic_unwind,test
	cp "$work/target/$target"/release/deps/*.r{lib,meta} "$work/sysroot/lib/rustlib/$target/lib"
	mv "$work/sysroot" "$sysroot"
	rm -rf "$work"
}

compiler=$cross/bin/aarch64-linux-gnu-gcc
[ -x "$compiler" ] || unpack_compiler >&2
printf 'export CC_aarch64_unknown_linux_gnu=%q\n' "$compiler"
printf 'export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=%q\n' "$compiler"

if [ ! -d "$(rustc --print target-libdir --target $target)" ]; then
	version=$(rustc --version | cut -d ' ' -f 2)
	sysroot=$cross/rust-$version
	[ -d "$sysroot" ] || build_standard_library >&2
	printf 'export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUSTFLAGS=%q\n' "--sysroot=$sysroot"
fi
