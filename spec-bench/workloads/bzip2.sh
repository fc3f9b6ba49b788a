#!/usr/bin/env bash
# bzip2.sh PROGRAM TREE: both sorts, both decompressors, files and pipes, and damaged input.
set -euo pipefail
bzip2=$1 tree=$2

for n in 1 2 3; do
  "$bzip2" "-$n" -vvvv <"$tree/sample$n.ref" | cmp - "$tree/sample$n.bz2"
  "$bzip2" -d <"$tree/sample$n.bz2" | cmp - "$tree/sample$n.ref"
  "$bzip2" -ds <"$tree/sample$n.bz2" | cmp - "$tree/sample$n.ref"
done
cp "$tree/manual.ps" "$tree/words0" .
head -c 300000 /dev/zero >zeros
BZIP2="-v --best" "$bzip2" --keep manual.ps words0 zeros
cat ./*.bz2 >joined.tbz
"$bzip2" --test joined.tbz
"$bzip2" -df joined.tbz zeros.bz2
head -c 1000 manual.ps.bz2 >cut.bz2
"$bzip2" -d cut.bz2 && exit 1
"$bzip2" --help
