#!/bin/sh
# Runs a command, and shows what it printed only if it fails.
log=$(mktemp)
trap 'rm -f "$log"' EXIT
trap 'exit 130' INT TERM
"$@" >"$log" 2>&1 && exit 0
status=$?
cat "$log" >&2
echo "This failed: $*" >&2
exit $status
