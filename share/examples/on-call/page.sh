#!/bin/sh
# page.sh MESSAGE: stands in for a paging service. A status other than 0 is a failure.
set -eu

printf '%s %s: %s\n' "$TEV_TIME" "$TEV_TOPIC" "$1" >>pages.log
tev publish page/SENT "message=$1"
