#!/usr/bin/env bash
# redis.sh PROGRAM TREE [once]: most commands, over a Unix socket. They run thrice: with compact
# encodings, with large ones and a log of commands, and with too little memory. `once` is the first.
set -euo pipefail
redis=$1 here=$(dirname "$0")

serve() {
  "$redis" --port 0 --unixsocket redis.sock --enable-debug-command yes "$@" &
  trap 'kill $!' EXIT
  python3 "$here/redis_client.py" redis.sock <"$here/exercise.redis"
  wait $!
  trap - EXIT
}

serve
[[ ${3-} == once ]] && exit
serve --appendonly yes --lazyfree-lazy-user-del yes --io-threads 2 --list-compress-depth 1 \
  --list-max-listpack-size 4 --hash-max-listpack-entries 0 --zset-max-listpack-entries 0 \
  --set-max-intset-entries 0 --aof-use-rdb-preamble no
serve --appendonly yes --maxmemory 1500kb --maxmemory-policy allkeys-lfu
