#!/bin/bash
# Installs from the tarball and from a clone, away from the checkout, and uses what was installed.
#   install.sh TARBALL
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unset MAKEFLAGS MAKELEVEL

use() (
    prefix=$1
    mkdir "$prefix-use" && cd "$prefix-use"
    mpirun --oversubscribe -n 2 "$prefix/bin/orbkrig" run "$prefix/share/orbkrig/input/height.yaml" >run.log 2>&1
    ncdump -h out/height/prediction.nc | grep 'HGT_sd(lat, lon)' >/dev/null
    grep -q '^.TH ORBKRIG' "$prefix/share/man/man1/orbkrig.1"
    [ -x "$prefix/share/orbkrig/jobs/submit" ]

    export PKG_CONFIG_PATH=$prefix/lib/pkgconfig
    example=$prefix/share/orbkrig/docs/example.c
    read -ra shared <<<"$(pkg-config --cflags --libs orbkrig)"
    read -ra static <<<"$(pkg-config --cflags --libs --static orbkrig)"
    cc -std=c99 -Wall -Werror -o shared "$example" "${shared[@]}" -lm
    cc -o static "$example" "${static[@]/#-lorbkrig/-l:liborbkrig.a}"
    mpirun --oversubscribe -n 3 ./shared >shared.log
    mpirun -n 1 ./static | diff - shared.log
    awk '/^kriged/ { near += ($2 - $6) ^ 2 < 9 * $4 ^ 2 && $4 + 0 < 0.05 } END { exit near != 2 }' shared.log

    # The shared library shows the public header's functions, and its hook for PBLAS.
    nm -D --defined-only "$prefix/lib/liborbkrig.so" | awk '$3 !~ /^(_|pilaenv_$)/ { print $3 }' | sort >exported
    grep -oE '\bok_[a-z_]+\(' "$prefix/include/orbkrig.h" | tr -d '(' | sort | diff - exported
    echo "ok: $(basename "$prefix")"
)

tar --extract --file "$1" --directory "$work"
make -C "$work"/orbkrig-* install PREFIX="$work/from-tarball" DESTDIR="$work/stage" >"$work/make.log"
mv "$work/stage$work/from-tarball" "$work"
rm -r "$work"/orbkrig-*
use "$work/from-tarball"

if git rev-parse --git-dir >/dev/null 2>&1; then
    git clone --quiet "file://$(git rev-parse --show-toplevel)" "$work/clone"
    make -C "$work/clone" install PREFIX="$work/from-clone" >"$work/make.log"
    rm -rf "$work/clone"
    use "$work/from-clone"
fi
