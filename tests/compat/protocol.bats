#!/usr/bin/env bats
# Every later server must answer a released client as that release did.

load ../cli/support/common
load ../cli/support/serve

@test "the server answers the protocol transcript of every release" {
	local transcript
	for transcript in "$BATS_TEST_DIRNAME"/fixtures/*/protocol.txt; do
		start_server --heartbeat 1h
		run python3 "$BATS_TEST_DIRNAME/transcript.py" "$transcript"
		assert_output "$(grep -c '^[a-z]' "$transcript") steps"
		stop_server TERM
		rm -r bus
	done
}
