#!/usr/bin/env bash
# sqlite.sh PROGRAM TREE: most kinds of statement, in memory and on disk with each kind of journal.
set -euo pipefail
sqlite=$1 script=$(dirname "$0")/exercise.sql

"$sqlite" -bail -init /dev/null :memory: <"$script"
"$sqlite" -bail -init /dev/null rollback.db <"$script"
"$sqlite" -bail -init /dev/null -cmd 'PRAGMA auto_vacuum = FULL' -cmd 'PRAGMA journal_mode = WAL' \
  -cmd 'PRAGMA mmap_size = 1000000' wal.db <"$script"
for wrong in 'SELEC 1' 'SELECT absent FROM item' 'INSERT INTO maker(id) VALUES (1)' \
  "INSERT INTO item(maker, price) VALUES (9999, 1), (1, -1)" "SELECT json('{')"; do
  "$sqlite" -init /dev/null wal.db 'PRAGMA foreign_keys = ON' "$wrong" && exit 1
done
exit 0
