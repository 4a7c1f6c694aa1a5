#!/bin/sh
# deploy.sh VERSION: tells everybody that this version is live.
set -eu

echo "deploying $1"
tev publish deploy/web/DONE version="$1"
