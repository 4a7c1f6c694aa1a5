# tev monitor --stats in a pipe, and tev replay --histogram, on a bus.

load ../support/common

last_report_has() {
	tail -n 1 stats.jsonl | jq -e "$1" >/dev/null 2>&1
}

@test "--stats prints a line each interval, with topics, handlers and the lag of groups" {
	tev publish before n=0
	tev group create pager 'ci/*'
	spawn_ready tev subscribe 'app/*' --name logger >/dev/null
	spawn_ready tev monitor --stats --interval 50ms >stats.jsonl
	eventually has_lines 2 stats.jsonl
	printf '{"topic":"%s"}\n' ci/a app/b ci/a lost .private | tev publish -
	eventually last_report_has '.total == 4 and .count == 0'
	kill -TERM "$spawned"
	finish "$spawned"
	assert_equal "$status" 143

	run -0 jq -sc '(map(.count) | add), (last | .unhandled, (.topics[] | [.topic, .total, .unhandled]),
		(.handlers[] | [.name, .selector.patterns]), (.groups[] | [.name, .lag]))' stats.jsonl
	assert_output - <<-'END'
		4
		1
		["app/b",1,0]
		["ci/a",2,0]
		["lost",1,1]
		["logger",["app/*"]]
		["pager",2]
	END
	jq -se 'all((.rate - .count / .seconds) | fabs < 0.001)' stats.jsonl
}

@test "--stats and --histogram count what is selected, and history adds to no rate" {
	printf '{"topic":"a/x","created":"2020-01-01T%s:00Z","data":{"n":%d}}\n' \
		10:00 1 10:59 2 12:30 3 12:31 0 | tev publish -

	run -0 tev monitor --stats 'a/*' -f '(n>=1)' --from 1 -n 4 --trigger 'tev publish a/y n:=9' \
		--interval 1h
	run -0 jq -c '[.count, .total], (.topics[] | [.topic, .count, .total])' <<<"$output"
	assert_output $'[1,4]\n["a/x",0,3]\n["a/y",1,1]'

	run -0 tev replay a/x -f '(n>=1)' --histogram --event-time --interval 1h -o json
	assert_output - <<-'END'
		{"start":"2020-01-01T10:00:00.000000Z","end":"2020-01-01T11:00:00.000000Z","count":2}
		{"start":"2020-01-01T11:00:00.000000Z","end":"2020-01-01T12:00:00.000000Z","count":0}
		{"start":"2020-01-01T12:00:00.000000Z","end":"2020-01-01T13:00:00.000000Z","count":1}
	END
}
