#!/usr/bin/env bash
# vim.sh PROGRAM TREE [TEST...]: by default, those of its own tests of editing and of its languages
# that need no terminal.
set -euo pipefail
vim=$1 tree=$2

mkdir src && cp -r "$tree/src/testdir" src
ln -s "$tree/runtime" runtime
ln -s "$vim" src/vim
export VIMRUNTIME=$PWD/runtime HOME=$PWD TERM=ansi TEST_NO_RETRY=yes

cd src/testdir
# Tests that start a second Vim in a terminal window depend on its speed.
sed -i '/^func CanRunVimInTerminal/a return 0' term_util.vim
tests=(
  arglist blob blockedit bufline changelist comments digraph flatten fold getvar global gn history
  increment join json jumplist lambda let listdict marks matchfuzzy method move partial put
  retab signs sort substitute tagjump textformat textobjects trycatch undo user_func usercommands
  viminfo visual window_id writefile cindent diffmode highlight ins_complete spellfile
  syntax tabpage vim9_assign vim9_class vim9_disassemble
)
(($# > 2)) && tests=("${@:3}")
# A file that runs to its end exits with 0, whatever it finds.
for test in "${tests[@]}"; do
  echo "$test"
  ../vim -f -u unix.vim -U NONE --noplugin --not-a-term -S runtest.vim "test_$test.vim" >/dev/null
done
