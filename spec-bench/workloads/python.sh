#!/usr/bin/env bash
# python.sh PROGRAM TREE: those of its own tests of the language that are quick, some with its pools
# of memory and some with the C library's allocator.
set -euo pipefail
python=$1 tree=$2 runner=$(dirname "$0")/python_tests.py
export PYTHONHOME=$tree PYTHONPATH=$tree/Lib PYTHONPYCACHEPREFIX=$PWD/cache PYTHONHASHSEED=1
# Watched frames are larger, and some tests recurse to the interpreter's limit.
ulimit -s 65536

# The tree's own build compiles the largest modules, which would take longer than the tests.
"$tree/python" -S -c 'import dataclasses, doctest, typing, unittest'
PYTHONMALLOC=malloc "$python" -S "$runner" abc augassign binop bool class decorators defaultdict \
  dictviews except_star exception_group extcall format funcattrs generators genexps grammar index \
  iter memoryio metaclass named_expressions operator patma >output
PYTHONMALLOC=pymalloc "$python" -S "$runner" positional_only_arg property raise richcmp scope \
  string structseq subclassinit super symtable sys_setprofile unpack_ex with yield_from >output
