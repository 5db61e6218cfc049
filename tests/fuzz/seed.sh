#!/bin/sh
# Fills a folder with first inputs for the fuzzer, and a dictionary of the words in the source.
#   seed.sh FOLDER
set -eu
mkdir -p "$1/corpus"
cp input/*.yaml "$1/corpus"
for table in input/*.csv; do
    head -n 5 "$table" >"$1/corpus/$(basename "$table")"
done
count=0
for text in 'Tue, Dec 31st, 1970 6:00 PM' '31.12.1970 06:00:00.5+01:00' 'months since 1958-1-1 0:0' \
    'x;y;t\n1,5;2D3;01/02/2003\n"a""b";NA;13/02/2003' 'a: &a [1]\nb: *a'; do
    count=$((count + 1))
    printf '%b' "$text" >"$1/corpus/text-$count"
done
grep -ohE '"[a-z][a-z_0-9-]+"' src/job/schema.c src/job/plan*.c src/model/*.c src/model/families/*.c |
    sort -u >"$1/words"
