#!/bin/bash
# Boots Debian's aarch64 kernel under qemu, with gcc, g++, make and busybox, and runs a job there as root.
#
#   scripts/aarch64-machine.sh 4k|16k FOLDER [SECONDS]
#
# FOLDER is copied to /job, where `sh job.sh` runs. Its output and exit status become this script's.
# With no arguments, it only fetches what it needs. That goes to target/hosts/machine, and nothing is installed.
set -euo pipefail

machine=$(cd "$(dirname "$0")/.." && pwd)/target/hosts/machine
suite=bookworm
# qemu and cpio run with the libraries that came with them.
libraries=$machine/host/lib/x86_64-linux-gnu
loader=("$libraries/ld-linux-x86-64.so.2" --library-path "$libraries:$machine/host/usr/lib/x86_64-linux-gnu")

# apt ARCHITECTURE ARGUMENTS: apt-get, with lists and downloads of its own.
apt() {
	local state=$machine/apt-$1
	apt-get -qq -o APT::Architecture="$1" -o APT::Architectures="$1" -o APT::Sandbox::User="$(id -un)" \
		-o Acquire::Retries=3 -o Acquire::Languages=none -o Acquire::IndexTargets::deb::DEP-11::DefaultEnabled=false \
		-o Dir::State="$state" -o Dir::State::status=/dev/null -o Dir::Cache="$state" -o Debug::NoLocking=true \
		-o Dir::Etc::SourceList="$machine/sources.list" -o Dir::Etc::SourceParts=/dev/null "${@:2}"
}

# unpack ARCHITECTURE FOLDER PACKAGES: with all that they depend on.
unpack() {
	mkdir -p "$machine/apt-$1"/{lists,archives}/partial
	apt "$1" update
	apt "$1" install -y --download-only --no-install-recommends "${@:3}" >/dev/null
	for package in "$machine/apt-$1"/archives/*.deb; do
		dpkg-deb -x "$package" "$2"
	done
}

# kernel NAME PACKAGE: the image in the package that PACKAGE depends on.
kernel() (
	cd "$machine/apt-arm64"
	apt arm64 download "$2"
	image=$(dpkg-deb -f "$2"_*.deb Depends | cut -d ' ' -f 1)
	apt arm64 download "$image"
	# The image comes before the modules, so tar stops early.
	tar -xOf <(dpkg-deb --fsys-tarfile "$image"_*.deb 2>/dev/null) --occurrence "./boot/vmlinuz-${image#linux-image-}" >"../vmlinuz-$1"
)

archive() (
	cd "$1"
	find . | "${loader[@]}" "$machine/host/bin/cpio" --quiet -o -H newc -R 0:0
)

fetch() {
	rm -rf "$machine"
	mkdir -p "$machine"
	# shellcheck disable=SC2016 # apt expands this
	mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' "Release: $suite" | grep -m 1 '/debian/$') ||
		{ echo "$0 needs the package sources of Debian $suite" >&2 && exit 1; }
	printf 'deb %s %s main\n' "$mirror" "$suite" "$mirror" "$suite-backports" >"$machine/sources.list"

	unpack amd64 "$machine/host" qemu-system-arm cpio

	local root=$machine/root
	unpack arm64 "$root" busybox-static gcc g++ libc6-dev make
	kernel 4k linux-image-cloud-arm64
	kernel 16k linux-image-arm64-16k

	# Every byte is copied at each boot, by an emulated processor.
	rm -rf "${root:?}"/usr/share "$root"/usr/lib/aarch64-linux-gnu/gconv
	find "$root" \( -name 'lib*san[._]*' -o -name 'lto1' -o -name '*lto-dump*' -o -name '*gold*' -o -name '*dwp' \
		-o -name '*gprofng*' -o -name 'libc.a' -o -name 'libm-*.a' -o -name 'libstdc++*.a' \) -prune -exec rm -rf {} +
	ln -s gcc "$root/usr/bin/cc"
	ln -s g++ "$root/usr/bin/c++"
	archive "$root" >"$machine/root.cpio"
	rm -rf "$root" "$machine"/apt-*
	touch "$machine/fetched"
}

[ -e "$machine/fetched" ] || fetch
[ $# -gt 0 ] || exit 0
pages=$1 job=$2 seconds=${3:-600}

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/files/{proc,sys,dev,tmp,root}
cp -RL "$job" "$work/files/job"
cat >"$work/files/init" <<'INIT'
#!/bin/busybox sh
/bin/busybox --install -s /bin
export PATH=/usr/bin:/bin HOME=/root
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
chmod 1777 /tmp
stty -opost
cd /job
# Through a pipe, so that the job sees no terminal.
{ sh job.sh </dev/null 2>&1; echo "job ended: $?"; } | cat
poweroff -f
INIT
chmod +x "$work/files/init"
{ cat "$machine/root.cpio" && archive "$work/files"; } >"$work/initrd"

timeout --foreground "$seconds" "${loader[@]}" "$machine/host/usr/bin/qemu-system-aarch64" \
	-M virt -cpu neoverse-n1 -smp "${PROCESSORS:-1}" -m 4G -nodefaults \
	-display none -serial stdio -no-reboot -kernel "$machine/vmlinuz-$pages" -initrd "$work/initrd" \
	-append 'console=ttyAMA0 loglevel=0 panic=-1 cryptomgr.notests mitigations=off init_on_alloc=0' </dev/null |
	tee "$work/console" | sed -u '/^job ended: /,$d'
status=$(sed -n 's/.*job ended: \([0-9]*\)$/\1/p' "$work/console")
[ -n "$status" ] || { echo "the machine stopped before its job ended" >&2 && exit 1; }
exit "$status"
