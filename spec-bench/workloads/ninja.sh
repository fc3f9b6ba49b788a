#!/usr/bin/env bash
# ninja.sh PROGRAM TREE: all of its unit tests.
set -euo pipefail

TMPDIR=$PWD "$1"
