# init, status and config.

load ../support/common

@test "status follows a bus from empty to busy" {
	run -0 tev init
	assert_output --regexp '^the [a-z]+ bus .* is ready, with 0 events$'
	tev status -o json | jq -e '.events == 0 and .last_offset == 0 and .handlers == [] and
		.groups == [] and (.qos | index("transient"))'

	printf '{"n":%d}\n' 1 2 3 | tev publish a/b - --print >events
	spawn_ready tev subscribe 'a/+' --filter '(n=9)'
	tev status -o json | jq -e --slurpfile events events '.events == 3 and .bytes > 0 and
		.first_offset == $events[0].offset and .last_offset == $events[2].offset and
		.first_time == $events[0].time and .last_time == $events[2].time and
		(.handlers | length) == 1'
	run -0 tev status
	assert_line --regexp '^events +3, in '
	assert_line --regexp '^handlers +1$'
	assert_line --regexp 'a/\+.*\(n=9\)'

	run -0 tev init
	assert_output --partial 'with 3 events'
}

@test "settings are kept in the bus, and print as they are written" {
	tev init
	run -0 tev config get dedup.window
	assert_output 2m
	tev config set retention.age 36h
	tev config set retention.size 1.5G
	tev config set dedup.window 90
	run -2 tev config set retention.age soon
	run -0 tev config get
	assert_line --regexp '^retention.age +36h$'
	assert_line --regexp '^retention.size +1536M$'
	assert_line --regexp '^dedup.window +90s$'

	tev config set retention.size 0
	tev config get -o json | jq -e '."retention.age" == 129600 and ."retention.size" == 0'
}
