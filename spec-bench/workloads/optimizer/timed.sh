#!/usr/bin/env bash
# timed.sh NAME PROGRAM TREE: about a second of steady work, whose output never varies.
set -euo pipefail
name=$1 program=$2 tree=$3 here=$(dirname "$0")

case $name in
bzip2)
  for _ in 1 2 3; do
    cat "$tree"/*.[ch] "$tree"/manual.* "$tree"/sample?.ref | "$program" >packed
    "$program" -d <packed | cksum
    cksum packed
  done
  ;;
lua) "$program" "$here/timed.lua" ;;
sqlite) "$program" -bail -init /dev/null :memory: <"$here/timed.sql" ;;
tcc)
  for _ in {1..15}; do
    "$program" -I"$tree/include" -I"$tree" -I/usr/include/x86_64-linux-gnu -DONE_SOURCE=1 \
      -DTCC_TARGET_X86_64 -c "$tree/tcc.c" -o tcc.o
  done
  cksum tcc.o
  ;;
cjpeg)
  {
    printf 'P6 227 %d 255\n' $((149 * 100))
    for _ in {1..100}; do tail -c $((227 * 149 * 3)) "$tree/testimages/testorig.ppm"; done
  } >tall.ppm
  for option in -baseline -optimize -progressive -arithmetic -rgb; do
    "$program" -quality 90 "$option" tall.ppm | cksum
  done
  ;;
esac
