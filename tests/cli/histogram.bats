# tev replay --histogram, on captures whose times are known.

load support/common

at() {
	printf '{"topic":"a","time":"%s"}\n' "$@" >capture
}

@test "rows get a round width, bars are to scale, and empty rows show" {
	at 2026-03-01T10:{00:05,01:00,04:59,03:00,12:00,51:00,52:00}Z
	run -0 tev replay -b capture --histogram
	assert_equal "${#lines[@]}" 12
	assert_line -n 0 --regexp '^2026-03-01 10:00  4  (█){58}$'
	assert_line -n 1 '2026-03-01 10:05  0'
	assert_line -n 2 --regexp '^2026-03-01 10:10  1  (█){14}▌$'
	assert_line -n 10 --regexp '^2026-03-01 10:50  2  (█){29}$'
	assert_line -n 11 '7 events; a row is 5m'

	LC_ALL=C TZ=IST-5:30 run -0 tev replay -b capture --histogram --interval 1h
	assert_line -n 0 --regexp '^2026-03-01 15:00  5  #{58}$'
	assert_line -n 1 --regexp '^2026-03-01 16:00  2  #{24}$'

	at 1969-12-31T23:59:59.999Z
	run -0 tev replay -b capture --histogram
	assert_line -n 0 --regexp '^1969-12-31 23:59:59.999  1  '
}

@test "days run from midnight to midnight, across a change of the clocks" {
	at 2026-03-28T22:59:00Z 2026-03-28T23:00:00Z 2026-03-29T21:59:00Z 2026-03-29T22:00:00Z
	TZ=CET-1CEST,M3.5.0,M10.5.0/3 run -0 tev replay -b capture --histogram --interval 1d -o json
	run -0 jq -r '"\(.start[:16]) \(.count)"' <<<"$output"
	assert_output $'2026-03-27T23:00 1\n2026-03-28T23:00 2\n2026-03-29T22:00 1'
}

@test "many scattered times, in any order, are counted as jq counts them" {
	for step in 7 4001; do
		jq -nc "range(6000) | {topic: \"a\", time: (1700000000 + . * 3571 % 6000 * $step | todate)}" >capture
		tev replay -b capture --histogram -o json >rows
		jq -ne --slurpfile rows rows --slurpfile events capture '
			($events | map(.time[:19])) as $times
			| ($rows | length | . >= 8 and . <= 25) and ($rows | map(.count) | add) == 6000
			and ($rows | all(. as $row | .count ==
				($times | map(select(. >= $row.start[:19] and . < $row.end[:19])) | length)))'
	done
}

@test "no events draw nothing, and what cannot be drawn is refused" {
	echo '{"topic":"a"}' >capture
	run -0 --separate-stderr tev replay -b capture --histogram
	assert_output ''
	assert_stderr_has 'events without a time are left out: 1'

	at 0001-01-01T00:00:00Z 9999-01-01T00:00:00Z
	run -0 tev replay -b capture --histogram
	assert_line --regexp '^2 events; '
	run -2 tev replay -b capture --histogram --interval 1s
	assert_output --partial 'over 100000 rows'
	run -2 tev replay --histogram --follow
	assert_output --partial '--follow'
	run -2 tev replay --histogram -o yaml
	assert_output --partial '--histogram prints text or json, not yaml'
	run -2 tev replay --histogram --interval 0
	assert_output --partial '--interval is at least 1ms'
	run -2 tev replay --interval 1m
	assert_output --partial '--histogram'
}
