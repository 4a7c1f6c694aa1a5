#!/usr/bin/env bats
# tev stream: every verb, the checking of chains, and how a run ends.
# shellcheck disable=SC1010,SC2016,SC2030,SC2031,SC2154

load support/common

numbers() {
	seq "$1" "$2" | sed 's/.*/{"n":&}/'
}

# gives EXPECTED WORD...: the data that a chain makes of the file "in", on one line.
gives() {
	run --separate-stderr tev stream -o data "${@:2}" <in
	assert_success
	assert_equal "${lines[*]}" "$1"
}

# refuses TEXT WORD...: exits 2, and leaves its input unread.
refuses() {
	local rest
	{
		run -2 --separate-stderr tev stream "${@:2}"
		rest=$(cat)
	} <<<'{"n":1}'
	assert_stderr_has "$1"
	assert_equal "$output$rest" '{"n":1}'
}

# A FIFO "live" that stays open, and silent after these lines.
open_input() {
	mkfifo live
	exec 8<>live
	(($# == 0)) || printf '%s\n' "$@" >&8
}

at() {
	echo "{\"topic\":\"a\",\"time\":\"2026-01-01T00:$1Z\",\"data\":{\"n\":$2}}"
}

@test "the numbers 0 to 49, coalesced by three, give the known sums" {
	run -0 tev stream coalesce 3 --agg sum:n --format '{data.n_sum}' < <(numbers 0 49)
	assert_equal "${lines[*]}" "$(seq -s ' ' 3 9 138) 97"
}

@test "events come out as events, plain objects as they came, and results as events" {
	cat >in <<-'END'
		{"offset":7,"topic":".private/a","data":{"n":1.10}}
		{"n":2,"id":"x"}
		{"topic":"not a topic","n":3}
	END
	run -0 tev stream filter '(n>=1)' <in
	assert_output "$(<in)"
	run -0 tev stream skip 1 then first then topic 'b/{id}' --file in
	assert_output '{"topic":"b/x","data":{"n":2,"id":"x"}}'
	run -0 tev-stream count <in
	assert_output '{"topic":"stream/reduce","data":{"count":3}}'
	run -0 tev stream --regex '(?<ms>\d+)ms' reduce --agg sum:ms -o data <<<$'in 5ms\nin 7ms'
	assert_output '{"count":2,"ms_sum":12}'
}

@test "selecting and ordering" {
	printf '%s\n' '{"n":10,"k":"b"}' '{"n":9,"k":"a"}' '{"k":"-c"}' '{"k":"a","n":9.0}' >in
	gives '{"n":10,"k":"b"}' filter '(n>=9.5)'
	gives '{"k":"-c"}' grep -- '-c"' then limit 5
	gives '{"n":9,"k":"a"}' skip 1 then limit 1
	gives '' limit 0
	gives '{"n":10,"k":"b"} {"n":9,"k":"a"} {"k":"-c"}' distinct
	gives '{"n":10} {"n":9} {}' distinct n then keep n
	gives '{"n":9} {"n":9.0} {"n":10} {}' sort n then keep n
	gives '{"n":10} {"n":9} {"n":9.0} {}' sort --reverse n then keep n
	gives '{"k":"-c"} {"k":"a"} {"k":"a"} {"k":"b"}' keep k then sort k
	gives '{"n":9,"k":"a"}' min n
	gives '{"n":10,"k":"b"}' max n
	gives '' max absent
	printf '%s\n' '{"n":9007199254740993}' '{"n":9007199254740992}' >in
	gives '{"n":9007199254740992} {"n":9007199254740993}' sort n
	printf '%s\n' '{"n":"9"}' '{"n":"10"}' >in
	gives '{"n":"10"} {"n":"9"}' sort n
	assert_stderr_has 'n:=9'
}

@test "reshaping" {
	echo '{"a":1.50,"h":{"c":2,"m":"x"},"l":[{"p":1,"q":2},{"p":3}],"t":["u",4]}' >in
	gives '{"a":1.50,"h":{"c":2},"l":[{"p":1},{"p":3}]}' keep h.c a l.p a.b
	gives '{"h":{"m":"x"},"l":[{"q":2},{}]}' drop h.c a l.p t
	gives '{"a":"b","z":[1]}' keep a then set a=b 'z[]:=1'
	gives '{"b":1.50,"t":["u",4]}' keep a t then rename a b then rename absent t
	gives '{"h":{"m":"x"},"x":{"y":2}}' keep h then rename h.c x.y
	gives '{"p":1,"q":2} {"p":3}' flatmap l
	gives '{"t":"u"} {"t":4}' flatmap t
	gives '{"l.p":1} {"l.p":3}' flatmap l.p
	gives '{"count":1,"l.p_sum":4}' reduce --agg sum:l.p
}

@test "aggregates, by group" {
	printf '{"topic":"t/%s","origin":"o","data":%s}\n' a '{"n":0.1}' b '{"n":5}' a '{"n":0.2}' \
		a '{"n":null}' b '{"n":-123456789012345678901234567890}' >in
	gives '{"topic":"t/a","count":3,"n_sum":0.3,"n_min":0.1} {"topic":"t/b","count":2,"n_sum":-123456789012345678901234567885,"n_min":-123456789012345678901234567890}' \
		reduce --by topic --agg sum:n --agg min:n
	gives '{"origin":"o","x":null,"count":5}' count --by @origin,x
	gives '{"count":3,"n_first":0.1,"n_last":0.2,"n_max":5,"n_collect":[0.1,5,0.2]}' \
		limit 3 then reduce --agg first:n,last:n,max:n,collect:n
	gives '{"count":2,"items":[{"n":0.1},{"n":5}]}' limit 2 then collect
	numbers 1 1000 | shuf --random-source=/usr/bin/env >in
	gives '{"count":1000,"n_mean":500.5,"n_p50":500,"n_p99":990,"n_p99.9":999,"n_p0":1}' \
		reduce --agg mean:n,p50:n,p99:n,p99.9:n,p0:n
	echo '{"n":true}' >in
	gives '{"count":1,"n_sum":0}' reduce --agg sum:n
	assert_stderr_has 'not a number, such as true'
	: >in
	gives '{"count":0,"n_sum":0,"n_mean":null,"n_collect":[]}' reduce --agg sum:n,mean:n,collect:n
	gives '' reduce --by n
	gives '' coalesce 2
}

@test "windows on event time are aligned, and the empty ones are given too" {
	{ at 00:10 1 && at 00:59 2 && at 01:00 4 && at 03:30 8 && at 02:00 16; } >in
	run -0 --separate-stderr tev stream window 1m --event-time --agg sum:n \
		--format '{times.start} {data.n_sum}' <in
	assert_output "$(printf '2026-01-01T00:0%d:00.000000Z %d\n' 0 3 1 4 2 0 3 24)"
	assert_stderr_has 'after its window had closed'
	gives '{"count":2} {"count":2} {"count":1}' window 1h --event-time --max 2
	gives '{"count":2} {"count":2} {"count":1}' window 1h --max 2

	echo '{"topic":"a","time":"9999-01-01T00:00:00Z"}' >>in
	run -2 tev stream window 1m --event-time <in
	assert_output --partial 'empty windows lie before 9999'
	run -2 tev stream window 1m --event-time <<<'{"n":1}'
	assert_output --partial 'an event has no time'
}

@test "windows close, and debounced events pass, while the input is silent" {
	open_input '{"n":1}' '{"n":2}'
	run -0 tev stream debounce 200ms then first <live
	assert_output '{"n":2}'
	run -0 tev stream window 20ms then limit 2 -o data <live
	assert_output $'{"count":0}\n{"count":0}'
	printf '{"topic":"a","time":"%s"}\n' "$(date -u -d '1 second' +%FT%T.%6NZ)" >&8
	run -0 tev stream window 10ms --event-time then first -o data <live
	assert_output '{"count":1}'
}

@test "limit and the questions end the run while the input is still open" {
	open_input
	local question
	for question in '0 any (n=1)' '1 none (n=1)' '1 all (n=2)' '0 buffer 5 then any (n=1)' \
		'0 map cat then any (n=1)'; do
		echo '{"n":1}' >&8
		# shellcheck disable=SC2086
		run "-${question::1}" tev stream ${question:2} <live
		assert_output ''
	done
	echo '{"n":1}' >&8
	run -0 tev stream map 'cat; sleep 100' then limit 1 <live
	assert_output '{"n":1}'

	run -1 tev stream any '(n=9)' < <(numbers 1 3)
	run -0 tev stream none '(n=9)' < <(numbers 1 3)
	run -0 tev stream all '(n>=1)' < <(numbers 1 3)
	run -0 tev stream all '(n=1)' </dev/null
}

@test "map runs one command for the whole stream, and its failure is reported" {
	numbers 1 20000 >in
	gives '{"count":20000,"m_sum":400020000}' map "jq -c '{m: (.n * 2)}'" then reduce --agg sum:m
	gives '{"n":1} {"n":2}' map cat then map 'head -n 2'
	run -0 tev stream map 'jq ".data.n += 1"' <<<'{"topic":"a","data":{"n":1}}'
	assert_output '{"topic":"a","data":{"n":2}}'
	run -1 tev stream map 'exit 7' <in
	assert_output --partial "map: 'exit 7' exited with 7"
	run -2 tev stream map 'echo 5' <in
	assert_output --partial '<output of map>:1:'
}

@test "merge interleaves its inputs by time" {
	{ at 00:01 1 && at 00:04 4; } >one
	{ at 00:02 2 && at 00:04 5; } >two
	at 00:03 3 >in
	gives '{"n":1} {"n":2} {"n":4} {"n":5}' merge one two
	gives '{"n":1} {"n":2} {"n":3} {"n":4} {"n":5}' merge one two -
	gives '{"n":1} {"n":0} {"n":4}' set n:=0 then merge one
	refuses 'cannot read absent' map cat then merge one absent
	refuses 'only once' first then merge -
}

@test "a buffer blocks, discards or fails when what follows is slow" {
	numbers 1 3000 >in
	gives '{"count":3000,"n_sum":4501500}' buffer 2 then reduce --agg sum:n
	run -0 --separate-stderr tev stream buffer 2 --full discard-oldest then throttle 20/s <in
	assert_equal "${lines[*]: -2}" '{"n":2999} {"n":3000}'
	assert_stderr_has 'events were discarded'
	run -2 tev stream buffer 2 --full fail then throttle 20/s <in
	assert_line '{"n":2}'
	assert_output --partial 'buffer: an event came while it was full'
	run -0 tev stream buffer 2 --pushback on-full-close then throttle 20/s <in
	assert_output --partial 'takes no more events'
	refute_line '{"n":3000}'
}

@test "throttle and pushback slow the input down, and lose nothing" {
	local chain start
	numbers 1 4 >in
	for chain in 'throttle 20/s' 'throttle 2/100ms' 'buffer 9 --pushback fixed:50ms'; do
		start=${EPOCHREALTIME/./}
		# shellcheck disable=SC2086
		gives '{"n":1} {"n":2} {"n":3} {"n":4}' $chain
		((${EPOCHREALTIME/./} - start >= 150000))
	done
}

@test "verbs that hold events refuse past the memory limit, and the others stay flat" {
	local chain
	numbers 1 20000 >in
	for chain in 'sort n' distinct collect 'reduce --by n' 'reduce --agg p50:n'; do
		# shellcheck disable=SC2086
		run -2 --separate-stderr tev stream --memory 64K $chain <in
		assert_stderr_has 'memory limit of 64'
		assert_stderr_has '--memory'
	done
	gives '{"count":2000}' --memory 64K coalesce 10 --by n --agg p50:n then coalesce 10 then count

	printf '{"text":"%09000000d"}\n' 1 2 >in
	run -2 tev stream collect <in
	assert_output --partial "exceeds an event's limit of 16 MiB"
}

@test "events without an id become CloudEvents with different ids" {
	echo '{"offset":1,"topic":"a","data":{"l":[1,1,1]}}' >in
	tev stream flatmap l -o cloudevents <in >cloud
	assert_equal "$(jq .id cloud | sort -u | wc -l)" 3
}

@test "a sort before a limit holds few events, and gives what a whole sort would" {
	seq 5000 | awk '{ printf "{\"n\":%d,\"i\":%d}\n", $1 * 7919 % 613, $1 }' >in
	gives "$(jq -sc 'sort_by(-.n)[:20][]' in | xargs -d '\n')" --memory 16K sort n -r then limit 20
	gives '{"n":0,"i":613}' --memory 1K sort n then first
}

@test "a path that no event has gets a warning, with the likely spelling" {
	at 00:01 1 >in
	gives '{"data.n":null,"count":1,"m_sum":0}' reduce --by data.n --agg sum:m
	assert_stderr_has "no event has had 'data.n': a path starts inside the data, so try 'n'"
	assert_stderr_has "no event has had 'm'"
	gives '{"n":1}' sort time
	assert_stderr_has "try '@time'"
	gives '{"n":1}' drop .data.n
	assert_stderr_has "for '.data.n' try 'n'"

	echo '{"m":1}' >>in
	gives '{"count":2,"m_sum":1}' drop password then reduce --agg sum:m
	assert_equal "$stderr" ''
}

@test "a wrong chain is refused before any input is read, naming the verb" {
	refuses "did you mean 'window'" first then windwo 1s
	refuses 'filter: ' limit 1 then filter '(n>1)'
	refuses 'limit: N is missing' limit
	refuses 'then count' limit 1 count
	refuses "'then' needs a verb" first then
	refuses "'then' needs a verb" then first
	refuses 'sort has no option --by' sort n --by k
	refuses "reduce: --agg: unknown aggregate 'avg'" reduce --agg sum:n,avg:n
	refuses 'sum needs a path' coalesce 2 --agg sum
	refuses "two members named 'count'" reduce --by count
	refuses 'coalesce: a batch has at least 1' coalesce 0
	refuses 'window: a window lasts' window 0
	refuses 'buffer: a buffer holds' buffer 0
	refuses 'linear:100ms' buffer 1 --pushback linear
	refuses 'throttle: ' throttle fast
	refuses 'any answers by the exit code' any '(n=1)' then count
	refuses 'only in the C API' fork 2
	refuses 'topic: ' topic 'a b'
	refuses 'set: ' set k@=absent
}

@test "a bad record ends the run with its place, after all before it, and gives no total" {
	printf '%s\n' '{"n":1}' '{"n":}' '{"n":3}' >in
	run -2 --separate-stderr tev stream --file in buffer 5
	assert_output '{"n":1}'
	assert_stderr_has 'in:2:6: error'
	run -2 --separate-stderr tev stream count <in
	assert_output ''
}

@test "output is flushed before each wait, and a signal gives up what is held" {
	open_input '{"n":1}' '{"n":2}' '{"n":3}'
	spawn tev stream coalesce 2 -o data <live >out
	eventually has_lines 1 out
	kill -TERM "$spawned"
	finish "$spawned"
	assert_equal "$status $(<out)" $'143 {"count":2}\n{"count":1}'
}

@test "a closed pipe ends it quietly while no events come, and a full disk is exit 3" {
	open_input '{"n":1}'
	run -0 bash -o pipefail -c 'tev stream skip 0 <live | head -n 1'
	assert_output '{"n":1}'
	run -3 bash -c 'tev stream count </dev/null >/dev/full'
}

@test "results can be published" {
	numbers 1 25 | tev stream coalesce 10 then filter '(count>=10)' then topic alert/API | tev publish
	numbers 1 3 | tev stream window 1h | tev publish
	run -0 tev replay --format '{topic} {data.count}'
	assert_output $'alert/API 10\nalert/API 10\nstream/window 3'
}

@test "help lists the verbs, and each verb has its own" {
	run -0 tev stream --help
	assert_output --partial 'debounce'
	run -0 tev stream window --help
	assert_output --partial '--event-time'
}

@test "plain records are merged and windowed by their own times" {
	printf '{"time":"2026-01-01T00:00:0%sZ","n":%s}\n' 1 1 3 3 >odd
	printf '{"time":"2026-01-01T01:00:0%s+01:00","n":%s}\n' 2 2 4 4 >even
	run -0 tev stream merge even odd then window 3s --event-time --agg collect:n -o data
	assert_output $'{"count":2,"n_collect":[1,2]}\n{"count":2,"n_collect":[3,4]}'
}

@test "keep, drop and rename warn of a path that cannot mean what it seems to" {
	echo '{"topic":"a","origin":"me","data":{"n":1,"@at":2}}' >in
	gives '{}' keep n,m
	assert_stderr_has 'put blanks between paths'
	gives '{"n":1,"@at":2}' drop @origin then rename data.n m
	assert_stderr_has "'@origin' is not in the data"
	assert_stderr_has "for 'data.n' try 'n'"
	gives '{"n":1,"at":2}' drop absent then rename @at at
	assert_equal "$stderr" ''
}

@test "after a signal what is held passes through map, and a command that will not end is killed" {
	open_input '{"n":1}' '{"n":2}' '{"n":3}'
	spawn tev stream coalesce 2 then map cat -o data <live >out
	eventually has_lines 1 out
	kill -TERM "$spawned"
	finish "$spawned"
	assert_equal "$status $(<out)" $'143 {"count":2}\n{"count":1}'

	run -0 tev stream map 'trap "" TERM; echo {}; exec sleep 600' then first </dev/null
}
