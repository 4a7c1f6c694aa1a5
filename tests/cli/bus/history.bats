# Reading what a bus holds, and going on from there.

load ../support/common
load ../support/delivery

@test "--history gives the last events that match everything asked, oldest first" {
	publish_each a b a a b a c
	assert_numbers '1 2 3 4 5 6 7' tev replay
	assert_numbers '4 6' tev replay a --history 2
	assert_numbers '1 3 4 6' tev replay a --history 99
	assert_numbers '3 4' tev replay -x b -f '(n<=5)' --history 2
	assert_numbers '1 3' tev replay a -g '[13]' --history 2
	assert_numbers '3 4' tev replay --to 4 --history 2
	assert_numbers '6 7' tev monitor --history 2 --history-only
	assert_numbers '' tev replay --history 0
	assert_numbers '' tev replay nothing --history 2
}

@test "--latest gives the last match of each topic, and then live events" {
	publish_each a b a c b .d
	assert_numbers '3 4 5' tev replay --latest
	assert_numbers '2 3' tev replay --latest -f '(n<=3)'
	assert_numbers '4 5' tev replay --latest --history 2
	assert_numbers '5 4 3' tev replay --latest --reverse
	assert_numbers '3 5 7' tev subscribe a b --latest -n 3 --trigger 'tev publish a n:=7'
}

@test "offsets bound a range inclusively, in either direction" {
	numbered 1 6 | tev publish a -
	assert_numbers '2 3 4' tev replay --from 2 --to 4
	assert_numbers '6 5 4 3 2 1' tev replay --reverse
	assert_numbers '4 3 2' tev replay --from 2 --to 4 --reverse
	assert_numbers '5 4' tev replay --reverse -f '(n<=5)' -n 2
	assert_numbers '6 5' tev replay --reverse --history 2
	assert_numbers '' tev replay --from 7
	assert_numbers '5 6' tev subscribe a --from 5 --to 6
	assert_numbers 8 tev monitor --from 8 --to 8 --trigger 'for n in 7 8 9; do tev publish a n:=$n; done'
}

@test "--since is inclusive and --until is not" {
	local n times
	for n in 1 2 3 4; do tev publish a n:=$n; done
	mapfile -t times < <(tev replay --format '{time}')
	assert_numbers '2 3' tev replay --since "${times[1]}" --until "${times[3]}"
	assert_numbers '3 2' tev replay --since "${times[1]}" --until "${times[3]}" --reverse
	assert_numbers '2 3' tev subscribe a --since "${times[1]}" --until "${times[3]}"
	assert_numbers '1 2 3 4' tev replay --since 1h
	assert_numbers '' tev replay --until 1h
}

@test "with --event-time, times mean when an event was created" {
	tev publish a - --created '{at}' <<-'END'
		{"n":1,"at":"2020-03-01T00:00:00Z"}
		{"n":2,"at":"2020-01-01T00:00:00Z"}
		{"n":3,"at":"2020-02-01T00:00:00Z"}
	END
	tev publish a n:=4
	assert_numbers '1 3 4' tev replay --event-time --since 2020-02-01T00:00:00Z
	assert_numbers '2 3' tev replay --event-time --until 2020-03-01T00:00:00Z
	assert_numbers '' tev replay --until 2020-03-01T00:00:00Z
}

@test "history runs into live events without a gap or a repeat" {
	local readers=() pid
	mkfifo feed
	spawn bash -c 'tev publish a - <feed'
	exec 4>feed
	numbered 1 2000 >&4
	run -0 tev monitor --from 2000 -n 1

	# These join while events are being published.
	numbered 2001 6000 >&4 &
	spawn tev subscribe a --history 6000 -n 6000 -o data >subscribed 4>&-
	readers+=("$spawned")
	spawn tev replay --follow -n 6000 -o data >replayed 4>&-
	readers+=("$spawned")
	for pid in "${readers[@]}"; do assert_exit 0 "$pid"; done
	exec 4>&-

	numbered 1 6000 | cmp - subscribed
	cmp subscribed replayed
}
