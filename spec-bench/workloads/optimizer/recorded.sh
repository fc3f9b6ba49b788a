#!/usr/bin/env bash
# Stands in for $RECORDED_PROGRAM, and logs its status and the files that it leaves in $RECORD.
"$RECORDED_PROGRAM" "$@"
status=$?
{
  echo "status $status"
  find . -type f -exec cksum {} + | sort -k3
} >>"$RECORD"
exit $status
