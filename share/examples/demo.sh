#!/bin/sh
# A short tour of tev, on a scratch bus that is removed afterwards.
set -eu

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export TEV_BUS="$scratch/bus"

say() {
	printf '\n# %s\n' "$1"
}

# Prints a command, and runs it.
show() {
	printf '$ %s\n' "$1"
	eval "$1"
}

say 'Wait for two slow builds, in the background. There is no daemon to start.'
show "tev subscribe 'ci/+/DONE' --filter '(secs>=30)' --count 2 -o text --ready-file \"\$scratch/ready\" >\"\$scratch/heard\" &"
until [ -e "$scratch/ready" ]; do
	kill -0 $!
	sleep 0.05
done

say 'Publish from a script: k=text, k:=JSON.'
show 'tev publish ci/build/DONE job=web secs:=42'
show 'tev publish ci/build/DONE job=docs secs:=7'
show 'tev publish ci/test/FAILED job=web "reason=3 tests timed out"'
show "echo '{job: api, secs: 95}' | tev publish ci/test/DONE -"

say 'What the subscriber heard:'
wait $!
cat "$scratch/heard"

say 'What happened, and what did nobody hear?'
show "tev replay 'ci/*' --since 10m -o text"
show "tev replay --unhandled --format '{topic} {data.job}'"
show 'tev topics -o text'

say 'A mistake is an error, never silence.'
show "tev subscribe 'ci/#'" || true
