# For the tests of tev check.

# findings ARGUMENT...: prints "FILE:LINE:COLUMN SEVERITY RULE" for each.
findings() {
	tev check -o json "$@" | jq -r '"\(.file):\(.line):\(.column) \(.severity) \(.rule)"'
	return "${PIPESTATUS[0]}"
}

# assert_marked FILE [ARGUMENT...]: in FILE a "»" stands before each place that must be reported.
# It takes the marks out, and asserts that the check reports those places and no others.
assert_marked() {
	local wanted
	wanted=$(jq -Rrn '[inputs] | to_entries[] | (.key + 1) as $line | .value | split("»") | . as $parts
		| range(1; length) | "\($line):\($parts[:.] | add | length + 1)"' "$1")
	sed -i 's/»//g' "$1"
	run --separate-stderr tev check -o json "$@"
	# shellcheck disable=SC2154 # run sets it
	assert_equal "$(jq -r --arg file "$1" 'select(.file == $file) | "\(.line):\(.column)"' <<<"$output")" "$wanted"
}
