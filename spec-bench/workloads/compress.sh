#!/usr/bin/env bash
# compress.sh PROGRAM TREE: files, folders and pipes, with tables that fill up and are cleared.
set -euo pipefail
compress=$1 tree=$2

mkdir -p folder/inner
cp "$tree/compress42.c" folder/inner/
{ seq 300000 && cat "$tree/program" && head -c 500000 /dev/zero; } >mixed
for bits in 10 12 16; do
  "$compress" -c -b "$bits" mixed | "$compress" -d | cmp - mixed
done
cp mixed folder/
"$compress" -rv folder
"$compress" -drv folder
"$compress" -f -- folder/mixed
"$compress" -d folder/mixed
cmp folder/mixed mixed
"$compress" -V
"$compress" -d <mixed && exit 1
"$compress" absent && exit 1
exit 0
