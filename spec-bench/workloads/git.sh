#!/usr/bin/env bash
# git.sh PROGRAM TREE: builds a history from a few of its own sources; reads, rewrites, packs and
# clones it.
set -euo pipefail
program=$1 tree=$2

# Nothing of the caller's may lead to another repository or change an object's name.
unset "${!GIT_@}" XDG_CONFIG_HOME
# git starts itself by name, for gc and clone among others, and those runs should count too.
mkdir bin templates
ln -s "$(realpath "$program")" bin/git
ln -s git bin/git-upload-pack
ln -s git bin/git-receive-pack
export HOME=$PWD PATH=$PWD/bin:$PATH LC_ALL=C TZ=UTC
export GIT_EXEC_PATH=$PWD/bin GIT_TEMPLATE_DIR=$PWD/templates GIT_CONFIG_NOSYSTEM=1
export GIT_ATTR_NOSYSTEM=1 GIT_PAGER=cat GIT_EDITOR=true
export GIT_AUTHOR_DATE='1700000000 +0000' GIT_COMMITTER_DATE='1700000000 +0000'
git config --global user.name Tester
git config --global user.email tester@example.invalid
git config --global pack.threads 1
git config --global maintenance.auto false

git init -q -b main work
cd work
mkdir lib
cp "$tree"/{abspath,alias,base85,color}.c .
cp "$tree"/xdiff/x{emit,prepare}.c lib
echo '*.o' >.gitignore
echo '*.c diff=cpp' >.gitattributes
touch ignored.o
git add .
git commit -m 'Add the sources'
git tag -a -m 'The first version' v1

git switch -c topic
sed -i 's/strbuf/buffer/g' abspath.c
git mv base85.c lib
git status --short --ignored
git diff --stat --patch --patience
git commit -am 'Rename a type and move a file'
git switch main
sed -i '1i /* Edited. */' abspath.c color.c
git stash
git stash pop
git diff --word-diff --histogram
git commit -am 'Add comments'
git merge --no-edit topic

git switch -c conflict v1
sed -i '1i /* Edited otherwise. */' color.c
git commit -am 'Add another comment'
git merge main && exit 1
git diff
git merge --abort
git rebase topic
git format-patch -1 --stdout >../patch
git reset --hard HEAD^
git am ../patch
git switch main
git revert --no-edit HEAD^

git log --all --graph --decorate --stat -M
git log --oneline -S buffer
git blame abspath.c
git grep --threads=1 -nE 'static (int|void)' v1
git describe
git for-each-ref
git archive --format=zip -o ../work.zip HEAD

git gc -q
git fsck --strict
git clone -q --no-local . ../copy
cd ../copy
git rm alias.c
git commit -m 'Remove a file'
git push -q origin HEAD:refs/heads/pushed
git -C ../work rev-parse pushed
