#!/bin/bash
# old-glibc.sh ARCH COMPILER: wraps a gcc for x86_64 or aarch64 so that it builds against glibc 2.17, and prints the
# wrapper's path. That glibc is conda-forge's, and is kept in target/hosts/old-glibc/ARCH/root.
set -euo pipefail
cd "$(dirname "$0")/.."

arch=$1 compiler=$2
mkdir -p target/hosts/old-glibc
home=$(realpath target/hosts/old-glibc)/$arch

fetch() {
	local conda platform=linux-${arch#x86_}
	if ! conda=$(command -v micromamba || command -v mamba || command -v conda); then
		echo "error: a release is linked against an old glibc from conda-forge, and micromamba is not on PATH" >&2
		echo "  next: install micromamba, mamba or conda; \`make build\` needs none, and gives a binary for this machine" >&2
		exit 3
	fi
	rm -rf "$home"
	"$conda" create -q -y -p "$home/packages" --override-channels -c conda-forge \
		"sysroot_$platform=2.17" "libgcc-devel_$platform=9.5"
	ln -s "packages/$arch-conda-linux-gnu/sysroot" "$home/root"
}

write_libraries() {
	mkdir -p "$home/lib"
	# A newer gcc's unwinder needs glibc 2.35. This one also stands in for libgcc_s, which an image may lack.
	cp "$home"/packages/lib/gcc/*/*/libgcc_eh.a "$home/lib/"
	echo 'INPUT(-lgcc_eh)' >"$home/lib/libgcc_s.so"

	# The one function that brkcheck calls and this glibc lacks.
	"$compiler" "${flags[@]}" -O2 -fPIC -fvisibility=hidden -Wall -Wextra -Werror -x c -c - -o "$home/lib/memfd.o" <<-'END'
		#include <sys/syscall.h>
		#include <unistd.h>
		int memfd_create(const char *name, unsigned flags) { return syscall(SYS_memfd_create, name, flags); }
	END
	ar rcs "$home/lib/libmemfd.a" "$home/lib/memfd.o"
}

write_wrapper() {
	{
		echo '#!/bin/bash'
		printf '%q ' exec "$compiler" "${flags[@]}"
		# Before glibc 2.34, the last two are not part of libc.
		echo '"$@" -lmemfd -Wl,--as-needed -lpthread -ldl'
	} >"$home/gcc"
	chmod +x "$home/gcc"
}

# Despite --sysroot, Debian's gcc would find its own headers and libraries first.
flags=(
	--sysroot="$home/root"
	-nostdinc -isystem "$("$compiler" -print-file-name=include)" -isystem "$home/root/usr/include"
	-B "$home/root/usr/lib64" -L "$home/lib" -L "$home/root/usr/lib64" -L "$home/root/lib64"
)
[ -d "$home/root" ] || fetch >&2
write_libraries
write_wrapper
echo "$home/gcc"
