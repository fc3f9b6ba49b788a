#!/usr/bin/env bash
# cjpeg.sh PROGRAM TREE: every input format, colour space, transform and entropy coder.
set -euo pipefail
cjpeg=$1 images=$2/testimages

pixels() { head -c "$1" "$images/testorig.ppm"; }
{ printf 'P5 40 30 255\n' && pixels 1200; } >gray.pgm
{ printf 'P5 20 30 65535\n' && pixels 1200; } >deep.pgm
{ printf 'P6 10 20 65535\n' && pixels 1200; } >deep.ppm
{ printf 'P2 10 9 300\n' && seq 90; } >text.pgm
{ printf 'P3 10 9 300\n' && seq 270; } >text.ppm
{ printf '\0\0\2\0\0\0\0\0\0\0\0\0\24\0\24\0\30\0' && pixels 1200; } >plain.tga
{ printf '\0\0\12\0\0\0\0\0\0\0\0\0\24\0\24\0\20\40' && pixels 9000; } >runs.tga
printf 'GIF89a\1\0\1\0\200\0\0\0\0\0\377\377\377!\371\4\1\0\0\0\0,\0\0\0\0\1\0\1\0\0\2\2D\1\0;' >dot.gif
for image in ./*.p?m ./*.tga dot.gif "$images"/*.bmp; do
  "$cjpeg" -outfile out.jpg "$image"
  "$cjpeg" -grayscale -optimize <"$image" >out.jpg
done

seq 128 >tables
for dct in int fast float; do
  while read -ra options; do
    "$cjpeg" -dct "$dct" "${options[@]}" -outfile out.jpg "$images/testorig.ppm"
  done <<END
-rgb -icc $images/test1.icc
-sample 2x1 -optimize -restart 1
-sample 1x2 -quality 5,90 -baseline
-sample 2x2 -smooth 10 -verbose -report
-sample 3x2 -progressive -restart 7B
-sample 1x1 -smooth 10 -memdst
-quality 100 -scans $images/test.scan
-arithmetic -restart 2
-arithmetic -progressive
-qtables tables -qslots 0,1 -maxmemory 1000
END
done
"$cjpeg" tables && exit 1
exit 0
