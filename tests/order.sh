#!/bin/sh
# Fails if a file includes from a folder that comes after its own, or if io knows an engine or inference.
set -eu
awk -v order='base space model engine infer io job cli' '
    BEGIN { for (n = split(order, names); n > 0; n--) rank[names[n]] = n }
    /^#include "[a-z]+\// {
        split(FILENAME, path, "/")
        split($2, header, /["\/]/)
        own = path[2]; other = header[2]
        if (!(own in rank) || rank[other] > rank[own] || (own == "io" && other ~ /engine|infer/)) {
            print FILENAME ":" FNR ": " own " may not include from " other
            failed = 1
        }
    }
    END { exit failed }' "$@"
