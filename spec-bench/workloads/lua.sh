#!/usr/bin/env bash
# lua.sh PROGRAM TREE: the language and its libraries under both collectors, and the prompt.
set -euo pipefail
lua=$1 script=$(dirname "$0")/exercise.lua

"$lua" -W -e 'collectgarbage("incremental", 100, 400)' "$script" one two
"$lua" -l string -e 'collectgarbage("generational")' - <"$script"
printf '1 + 1\nfunction f()\nend\nerror({})\nx = = 1\n' | LUA_INIT='x = 1' "$lua" -i
