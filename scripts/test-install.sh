#!/bin/sh
# Installs the last commit in each way that cargo can, deletes the sources, and checks every spec with each binary.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
# Shared, so that the dependencies are compiled once.
export CARGO_TARGET_DIR="$work/target" BRKCHECK_CACHE="$work/cache"
# What can go wrong here is a missing file, so nothing is optimised. test-dist.sh runs optimised builds.
export CARGO_PROFILE_DEV_OPT_LEVEL=0

git clone --quiet "$root" checkout
# Cargo names its own copy after the URL's last part, which is made unique so that the copy can be deleted too.
name=brkcheck-install-$$
ln -s checkout "$name"
cargo install --quiet --locked --debug --git "file://$work/$name" --root from-git
(cd checkout && cargo package --quiet --locked --no-verify)
mkdir crate
tar -xzf target/package/brkcheck-*.crate -C crate --strip-components=1
cargo install --quiet --locked --debug --path crate --root from-package
in_checkout=$(basename -s .toml checkout/specs/*.toml | sort)
rm -rf checkout crate target "${CARGO_HOME:-$HOME/.cargo}"/git/*/"$name"-*

for install in from-git from-package; do
	[ "$(ls "$install/bin")" = brkcheck ]
	specs=$("$install/bin/brkcheck" specs | awk '/ points? / { print $1 }')
	[ "$(echo "$specs" | sort)" = "$in_checkout" ]
	for spec in $specs; do
		PATH=/none "$install/bin/brkcheck" check -d --spec "$spec" >/dev/null
	done
	echo "$install: every spec passes"
done
