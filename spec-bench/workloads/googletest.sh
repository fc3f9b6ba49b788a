#!/usr/bin/env bash
# googletest.sh PROGRAM TREE: its own tests, with each kind of report.
set -euo pipefail
export TEST_TMPDIR=$PWD/

# Some tests expect this name of their program.
ln -s "$1" gtest_all_test
./gtest_all_test --gtest_output=xml:report.xml
./gtest_all_test --gtest_output=json:report.json --gtest_shuffle --gtest_brief --gtest_filter='*Assert*'
./gtest_all_test --gtest_list_tests
