# Which events count as handled, and finding those that nobody heard.

load ../support/common
load ../support/delivery

@test "a handler's patterns, excludes and filter decide; --grep and monitors do not" {
	spawn_ready tev subscribe 'a/*' -x a/x -f '(n<=4)' -g nothing
	spawn_ready tev monitor >/dev/null
	publish_each a/b a/x b a/c a/c
	assert_numbers '2 3 5' tev replay --unhandled
	assert_numbers '2 5' tev replay --unhandled 'a/*'
	run -0 tev replay -n 2 --format '{unhandled:json}'
	assert_words 'null true'
}

@test "subscribe --unhandled gets what no other handler wanted, and does not handle it" {
	spawn_ready tev subscribe a >/dev/null
	spawn_ready tev subscribe --unhandled -n 2 --format '{data.n}' >first
	local first=$spawned
	spawn_ready tev subscribe --unhandled 'b/*' -n 1 --format '{data.n}' >second
	publish_each a c a b/c
	assert_exit 0 "$first"
	assert_exit 0 "$spawned"
	assert_words '2 4' first
	assert_words 4 second
	assert_numbers '2 4' tev replay --unhandled
}

@test "a handler that has ended or was killed stops counting" {
	tev subscribe a -n 1 --trigger 'tev publish a n:=1' >/dev/null
	tev publish a n:=2

	spawn_ready tev subscribe a --name doomed >/dev/null
	tev publish a n:=3
	run -0 tev status
	assert_output --partial doomed
	kill -KILL "$spawned"
	finish "$spawned"
	tev publish a n:=4

	assert_numbers '2 4' tev replay --unhandled
	run -0 tev status
	refute_output --partial doomed
}

@test "a group counts with no member, until it is deleted" {
	tev group create workers a -f '(n>=2)'
	publish_each a a b
	tev group delete workers
	tev publish a n:=4
	assert_numbers '1 3 4' tev replay --unhandled
}

@test "--require-handler is exit 1 for an event that nobody wants, which stays published" {
	spawn_ready tev subscribe a -f '(n=1)' >/dev/null
	run -0 tev publish a n:=1 --require-handler
	assert_output ''
	run -1 tev publish a n:=2 --require-handler
	assert_line --index 0 'tev: error: no handler wanted the event'
	run -1 tev publish a - --require-handler < <(numbered 1 3)
	assert_line --index 0 'tev: error: no handler wanted 2 of the 3 events'
	assert_numbers '1 2 1 2 3' tev replay
}
