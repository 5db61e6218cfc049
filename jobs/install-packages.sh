#!/bin/sh
# Installs those of the named Debian packages that are missing, as root or through sudo.
# Where it cannot, it says what to install.
set -eu

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
    echo "This system has no apt-get. Install its counterparts of these Debian 12 packages," >&2
    echo "or name their flags in config.mk (see docs/building.md):" >&2
    echo "  $*" >&2
    exit 1
fi

missing=
for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
        missing="$missing $package"
done
[ -n "$missing" ] || exit 0

if [ "$(id -u)" -eq 0 ]; then
    as_root=
elif command -v sudo >/dev/null && sudo true; then
    as_root=sudo
else
    echo "Packages are missing, and installing them needs root. Ask an administrator to run:" >&2
    echo "  apt-get install --no-install-recommends$missing" >&2
    exit 1
fi

$as_root apt-get update -qq
# shellcheck disable=SC2086 # the list is split into words on purpose
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
