#!/bin/bash
# dist.sh FOLDER [ARCH...]: builds brkcheck against an old glibc, and packs it with its man pages, completions and docs.
#
# ARCH is x86_64 or aarch64. The default is both on an x86-64 machine, and aarch64 alone on such a machine.
# DIST_PROFILE=dev tries this out on an unoptimised build.
set -euo pipefail
shopt -s inherit_errexit

# Ubuntu 18.04's, which Autolab's stock image has. commands/export/program.rs has the same figure.
oldest_glibc=2.27

lacks() {
	printf 'error: %s\n  next: %s\n' "$1" "$2" >&2
	exit 3
}

[ $# -gt 0 ] || lacks "no folder is named" "run make dist"
out=$(realpath -m "$1")
shift
cd "$(dirname "$0")/.."
scripts/build.sh --tools-only

host=$(uname -m)
arches=("$@")
if [ ${#arches[@]} = 0 ]; then
	arches=(aarch64)
	[ "$host" = aarch64 ] || arches=(x86_64 aarch64)
fi
profile=${DIST_PROFILE:-release}
built=${CARGO_TARGET_DIR:-target}/dist

binary_for() {
	echo "$built/$1-unknown-linux-gnu/${profile/#dev/debug}/brkcheck"
}

# Exports the variables that have cargo build for an architecture against the old glibc.
prepare() {
	local arch=$1 compiler=gcc environment wrapper
	if [ "$host-$arch" = x86_64-aarch64 ]; then
		environment=$(scripts/cross-tools.sh)
		eval "$environment"
		compiler=$CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER
	elif [ "$arch" != "$host" ]; then
		lacks "this $host machine cannot build for $arch" "name x86_64 or aarch64, and build for x86_64 on such a machine"
	fi
	wrapper=$(scripts/old-glibc.sh "$arch" "$compiler")
	export "CC_${arch}_unknown_linux_gnu=$wrapper" "CARGO_TARGET_${arch^^}_UNKNOWN_LINUX_GNU_LINKER=$wrapper"
}

# Writes all of an archive but its binary. The man pages and completions come from the binary that runs here.
write_share() {
	local share=$1 binary
	binary=$(binary_for "$host")
	mkdir -p "$share"/{doc/brkcheck,bash-completion/completions,zsh/site-functions,fish/vendor_completions.d}
	cp -R README.md LICENSE docs "$share/doc/brkcheck/"
	"$binary" man --out "$share/man/man1" >/dev/null
	"$binary" completions bash >"$share/bash-completion/completions/brkcheck"
	"$binary" completions zsh >"$share/zsh/site-functions/_brkcheck"
	"$binary" completions fish >"$share/fish/vendor_completions.d/brkcheck.fish"
}

pack() {
	local arch=$1 name=$2 binary needed
	binary=$(binary_for "$arch")
	# This also sees the driver, the interposer and the references inside the binary.
	needed=$(grep -aoP '(?<=\x00GLIBC_)2\.\d+(?=\x00)' "$binary" | sort -uV | tail -1)
	printf '%s\n' "$needed" "$oldest_glibc" | sort -VC ||
		lacks "$binary needs glibc $needed, and must run on $oldest_glibc" "find the part that was not linked by scripts/old-glibc.sh"

	mkdir -p "$out" "$work/$name/bin"
	cp "$binary" "$work/$name/bin/"
	cp -R "$work/share" "$work/$name/"
	tar -czf "$out/$name.tar.gz" --owner=0 --group=0 --sort=name --mode=go=rX -C "$work" "$name"
	echo "$out/$name.tar.gz (needs glibc $needed)"
}

# Flags such as -Ctarget-cpu=native would tie the binary to this machine.
unset RUSTFLAGS CARGO_ENCODED_RUSTFLAGS
targets=()
for arch in $(printf '%s\n' "$host" "${arches[@]}" | sort -u); do
	prepare "$arch"
	targets+=(--target "$arch-unknown-linux-gnu")
done
echo "Building brkcheck for ${arches[*]}. The first time takes a few minutes for each." >&2
cargo build --quiet --locked --bin brkcheck --profile "$profile" --target-dir "$built" "${targets[@]}"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
write_share "$work/share"
version=$("$(binary_for "$host")" --version | cut -d ' ' -f 2)
for arch in "${arches[@]}"; do
	pack "$arch" "brkcheck-$version-$arch-linux"
done
