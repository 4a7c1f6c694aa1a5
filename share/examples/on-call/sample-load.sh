#!/bin/sh
# Prints the load average as a line of JSON, every ten seconds.
set -eu

while read -r load _ </proc/loadavg; do
	printf '{"load":%s}\n' "$load"
	sleep 10
done
