#!/bin/bash
# test-dist.sh FOLDER: runs the archives that `make dist` wrote there on old systems, in roots of their own.
#
# Debian 11 is kept in target/hosts. It needs debootstrap, qemu-user, and root or sudo.
set -euo pipefail
shopt -s inherit_errexit

[ "$EUID" = 0 ] || exec sudo --preserve-env bash "$0" "$@"
archives=$(realpath -e "$1")
repository=$(realpath "$(dirname "$0")/..")
hosts=$repository/target/hosts
allocators=$repository/tests/allocators

work=$(mktemp -d)
trap 'rm -rf --one-file-system "$work"' EXIT
cd "$work"
umask 022
export BRKCHECK_CACHE=$work/cache
unset SRC_PATH

# inside ROOT COMMAND...: runs a command there. Its mounts and its processes end with it.
inside() {
	local root=$1
	shift
	mkdir -p "$root"/{dev,proc,tmp}
	# shellcheck disable=SC2016 # The inner shell expands these.
	unshare --mount --pid --fork --kill-child --mount-proc="$root/proc" \
		sh -c 'mount --rbind /dev "$1/dev" && chroot "$@"' sh "$root" "$@" </dev/null
}

in_debian() {
	inside "$work/debian" env -i PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin http_proxy="${http_proxy:-}" bash -ec "$1"
}

# Shows a command's output only if it fails.
quietly() {
	"$@" >"$work/output" 2>&1 && return
	cat "$work/output" >&2
	echo "failed: $*" >&2
	exit 1
}

# expect WHAT EXPECTED ACTUAL
expect() {
	if [ "$2" != "$3" ]; then
		printf '%s: expected\n%s\nand got\n%s\n' "$1" "$2" "$3" >&2
		exit 1
	fi
	echo "$1: ${2:0:60}"
}

# Of a Gradescope result: the score, and then each test's.
scores() {
	python3 -c 'import json, sys; r = json.load(sys.stdin); print(r["score"], [(t["name"], t["score"]) for t in r["tests"]])'
}

unpack() {
	local arch=$1 version
	version=$(sed -n 's/^version = "\(.*\)"/\1/p' "$repository/Cargo.toml")
	mkdir "$arch"
	tar -xzf "$archives/brkcheck-$version-$arch-linux.tar.gz" -C "$arch" --strip-components=1
	test -s "$arch/share/man/man1/brkcheck.1"
	test -s "$arch/share/bash-completion/completions/brkcheck"
}

# The root has glibc and nothing else, not even a shell.
every_spec_passes_on_old_glibc() {
	local specs spec
	mkdir bare
	cp -a "$hosts/old-glibc/x86_64/root/lib64" x86_64/bin/brkcheck bare/
	specs=$(inside bare /brkcheck specs | awk '/ points? / { print $1 }' | sort)
	[ "$specs" = "$(basename -s .toml "$repository"/specs/*.toml | sort)" ]
	for spec in $specs; do
		quietly inside bare /brkcheck check --spec "$spec"
	done
	quietly inside bare /brkcheck check --backend in-process
	echo "x86-64, glibc 2.17: every spec passes"
}

the_aarch64_archive_passes_on_old_glibc() {
	local libraries spec
	libraries=$(realpath "$hosts/old-glibc/aarch64/root")
	printf '#!/bin/bash\nexec %q -L %q "$@"\n' "$(command -v qemu-aarch64)" "$libraries" >emulator
	chmod +x emulator
	for spec in osmem smalloc-buddy mymalloc-first-fit; do
		BRKCHECK_EMULATOR=$work/emulator quietly ./emulator aarch64/bin/brkcheck check -d --timeout 20 --spec "$spec"
	done
	echo "aarch64, glibc 2.17, under qemu-user: three specs pass"
}

# It has no compiler, so that the bundles' set-up has to install one.
copy_debian() {
	if [ ! -d "$hosts/debian-11" ]; then
		rm -rf --one-file-system "$hosts/debian-11.part"
		quietly unshare --mount debootstrap --variant=minbase bullseye "$hosts/debian-11.part" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
		rm "$hosts"/debian-11.part/var/cache/apt/archives/*.deb
		mv "$hosts/debian-11.part" "$hosts/debian-11"
	fi
	cp -a "$hosts/debian-11" debian
	cp /etc/hosts /etc/resolv.conf debian/etc/
	echo force-unsafe-io >debian/etc/dpkg/dpkg.cfg.d/quick
}

# As a student would, in a starter kit.
install_as_the_dev_container_does() {
	quietly x86_64/bin/brkcheck export --out debian/home/kit
	cp "$archives"/brkcheck-*.tar.gz debian/home/kit/
	quietly in_debian 'cd /home/kit && sh .devcontainer/install.sh'
}

# Does what Gradescope does with a new autograder.zip.
set_up_gradescope() {
	rm -rf bundle debian/autograder
	x86_64/bin/brkcheck export --for gradescope --out bundle "$@" >/dev/null 2>warnings
	expect "export $*" "" "$(cat warnings)" >/dev/null
	python3 -m zipfile -e bundle/autograder.zip debian/autograder/source
	install debian/autograder/source/run_autograder debian/autograder/
	quietly in_debian 'bash /autograder/source/setup.sh'
}

# upload FILE SOURCE [MACRO]: makes the submission from a test allocator and its headers.
upload() {
	rm -rf debian/autograder/submission
	mkdir debian/autograder/submission
	{ [ $# = 2 ] || echo "#define $3 1"; } | cat - "$2" >"debian/autograder/submission/$1"
	[ ! -d "${2%.*}" ] || cp -R "${2%.*}" debian/autograder/submission/
}

# grades_as_here SPEC STATUS: `check` exits with this status here, and the bundle gives each test the same score.
grades_as_here() {
	local status=0 here there
	x86_64/bin/brkcheck check --format gradescope --allocator debian/autograder/submission --spec "$1" >here.json || status=$?
	expect "The status for $1" "$2" $status >/dev/null
	in_debian 'cd /autograder && ./run_autograder'
	here=$(scores <here.json)
	there=$(scores <debian/autograder/results/results.json)
	expect "Gradescope, $1" "$here" "$there"
}

gradescope_grades() {
	set_up_gradescope --spec osmem
	upload osmem.c "$allocators/osmem.c" FIRST_FIT
	grades_as_here osmem 1
	upload osmem.c "$allocators/osmem.c"
	grades_as_here osmem 0

	set_up_gradescope --spec smalloc-buddy
	upload malloc_3.cpp "$allocators/smalloc.cpp" SPEC_BUDDY
	grades_as_here smalloc-buddy 0

	set_up_gradescope --spec mymalloc-threads
	upload ex5.c "$allocators/mymalloc.c" SPEC_THREADS
	grades_as_here mymalloc-threads 0

	# The lab's points depend on the machine's speed, so only its verdict is compared.
	set_up_gradescope --spec malloclab -d
	upload mm.c <(cat "$allocators"/tags/{engine.h,classic.c})
	printf 'CFLAGS = -O2 -m32\nmdriver: mm.o\n' >debian/autograder/submission/Makefile
	quietly in_debian 'brkcheck check -d --spec malloclab --allocator /autograder/submission'
	echo "The malloc lab, as 32-bit code: $(tail -1 output)"
}

# As Tango runs a job: as a user with at most 100 processes.
autolab_grades() {
	local last
	quietly in_debian 'brkcheck export --for autolab --out /job && tar -xf /job/autograde.tar -C /mnt && bash /mnt/setup.sh'
	last=$(in_debian 'cd /job && mv autograde-Makefile Makefile && cp /home/kit/src/osmem.c . && chown -R 61236 . &&
		prlimit --nproc=100 setpriv --reuid=61236 --regid=61236 --clear-groups make 2>&1' | tail -1)
	expect Autolab '{"scores":{"osmem":90}}' "$last"
}

unpack x86_64
unpack aarch64
every_spec_passes_on_old_glibc
the_aarch64_archive_passes_on_old_glibc
copy_debian
install_as_the_dev_container_does
echo "Debian 11, $(in_debian 'getconf GNU_LIBC_VERSION'):"
gradescope_grades
cp "$allocators/osmem.c" debian/home/kit/src/
autolab_grades
last=$(in_debian 'cd /home/kit && brkcheck check' | tail -1)
expect "The archive" "No test failed: 90 of 90 points" "${last%%.*}"
