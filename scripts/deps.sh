#!/bin/bash
# usage: deps.sh PACKAGE...
# Installs those that are missing. In shell, since it runs before Python is there.
set -euo pipefail

say() {
    echo "memtide: $*" >&2
}

as_root() {
    if [ "$(id -u)" != 0 ]; then
        say "running as root: $*"
        set -- sudo "$@"
    fi
    "$@"
}

if ! command -v apt-get >/dev/null; then
    say "this is not Debian or Ubuntu; install your system's equivalents of: $*"
    exit 1
fi

missing=()
for package; do
    states=$(dpkg-query -W -f='${db:Status-Status}\n' "$package" 2>/dev/null || true)
    if grep -qx installed <<<"$states"; then
        continue
    elif [ "$package" = chromium ] && grep -qx ID=ubuntu /etc/os-release; then
        command -v chromium >/dev/null || say "Ubuntu has chromium only as a snap; tests that need it are skipped"
    else
        missing+=("$package")
    fi
done
[ ${#missing[@]} != 0 ] || exit 0

if [ "$(id -u)" != 0 ] && ! command -v sudo >/dev/null; then
    say "there is no sudo; as root, run: apt-get update && apt-get install ${missing[*]}"
    exit 1
fi

# One unreachable source fails the update, though the packages may well be in another.
as_root apt-get update || say "apt-get update failed; going on with the lists that are there"
as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get -o DPkg::Lock::Timeout=300 install -y --no-install-recommends "${missing[@]}"
