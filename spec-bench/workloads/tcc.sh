#!/usr/bin/env bash
# tcc.sh PROGRAM TREE: compiles its library, its tests and itself; assembles, archives and links.
set -euo pipefail
program=$1 tree=$2

libraries=/usr/lib/x86_64-linux-gnu
tcc() {
  "$program" -B. -I"$tree/include" -I"$tree" -I/usr/include/x86_64-linux-gnu -L"$libraries" "$@"
}

for unit in libtcc1.c va_list.c dsohandle.c alloca86_64.S; do
  tcc -c "$tree/lib/$unit"
done
"$program" -ar rcs libtcc1.a ./*.o

# Some of these tests are meant not to compile.
for test in "$tree"/tests/tests2/*.c; do
  tcc -g -Wall -c "$test" -o test.o || true
done
for test in "$tree"/tests/pp/*.[cS]; do
  tcc -E -dD "$test" -o test.i || true
done
tcc -E -dt "$tree/tests/tests2/60_errors_and_warnings.c" -o test.i || true
tcc -w -c "$tree/tests/tcctest.c" -MD
tcc -w -c -b "$tree/tests/boundtest.c"
# The distance to an absolute address makes tcc itself read out of bounds, in tccelf_end_file.
grep -vE '^\s*(call|j[a-z]+) 0x|0x600000 - ' "$tree/tests/asmtest.S" >instructions.S
tcc -w -c instructions.S

tcc -g -c -DONE_SOURCE=1 -DTCC_TARGET_X86_64 -bench "$tree/tcc.c"
tcc -r tcc.o va_list.o -o partial.o
tcc -shared -DONE_SOURCE=1 -DTCC_TARGET_X86_64 "$tree/libtcc.c" -o libtcc.so -nostdlib
tcc -nostdlib "$libraries"/crt{1,i,n}.o tcc.o libtcc1.a -lm -lc -rdynamic -o tcc
"$program" -vv
