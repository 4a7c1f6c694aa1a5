# Live events: which come, in what order, and when a reader ends.

load ../support/common
load ../support/delivery

@test "wildcards, globs and excludes choose topics, and an event comes once" {
	local -A pids
	listen() {
		spawn_ready tev subscribe "${@:2}" end --to 9 --format '{data.n}' >"$1"
		pids[$1]=$spawned
	}
	listen one 'a/+'
	listen deep 'a/*' 'a/+/c' -x a/d
	listen glob --glob 'a/b*'
	listen globs --glob 'a/b**' --topic -x
	publish_each a a/b a/b/c a/bb a/d A/b b/a -x end

	for name in "${!pids[@]}"; do assert_exit 0 "${pids[$name]}"; done
	assert_words '2 4 5 9' one
	assert_words '2 3 4 9' deep
	assert_words '2 4 9' glob
	assert_words '2 3 4 8 9' globs
}

@test "a private topic reaches only a pattern that spells out its first token" {
	spawn_ready tev subscribe '*' '+/b' -n 1 --format '{topic}' >public
	local public=$spawned
	spawn_ready tev subscribe '.a/*' -n 1 --format '{topic}' >private
	publish_each .b/b .a/b a/b
	assert_exit 0 "$public"
	assert_exit 0 "$spawned"
	assert_words a/b public
	assert_words .a/b private
	assert_numbers 3 tev replay
}

@test "a filter and --grep narrow live events" {
	spawn_ready tev subscribe 'ci/*' -f '(&(secs>=30)(http.code=5*))' -g '"job":"w' -n 2 -o data >out
	tev publish ci/DONE - <<-'END'
		{"job":"web","secs":29,"http":{"code":"500"}}
		{"job":"web","secs":30.0,"http":{"code":"503"}}
		{"job":"db","secs":99,"http":{"code":"500"}}
		{"job":"web","secs":99,"http":{"code":"200"}}
		{"job":"www","secs":1e2,"http":[{"code":"404"},{"code":"502"}]}
	END
	assert_exit 0 "$spawned"
	run cat out
	assert_output - <<-'END'
		{"job":"web","secs":30.0,"http":{"code":"503"}}
		{"job":"www","secs":1e2,"http":[{"code":"404"},{"code":"502"}]}
	END
}

@test "all readers see one order, which keeps each publisher's own" {
	local readers=() publishers=() name pid
	for name in subscribe monitor; do
		spawn_ready tev "$name" 'p/+' -n 3000 >"$name.out"
		readers+=("$spawned")
	done
	numbered 1 1000 >input
	for name in a b c; do
		spawn tev publish "p/$name" --file input
		publishers+=("$spawned")
	done
	for pid in "${publishers[@]}" "${readers[@]}"; do assert_exit 0 "$pid"; done

	tev replay >stored
	cmp stored subscribe.out
	cmp stored monitor.out
	jq -se 'map(.offset) == (map(.offset) | unique) and
		(group_by(.topic) | map(map(.data.n) == [range(1; 1001)]) == [true, true, true])' stored
}

@test "a reader starts at the present, and --trigger runs once it cannot miss anything" {
	tev publish a n:=0
	assert_numbers 1 tev subscribe a -n 1 --trigger 'tev publish a n:=1'
	assert_numbers 2 tev monitor -n 1 --trigger 'tev publish a n:=2'

	run -1 tev subscribe a -n 1 --trigger 'exit 7'
	assert_output 'tev: error: the trigger failed: exit status 7'
}

@test "a timeout is 124 only if events were waited for" {
	run -0 tev subscribe a --timeout 50ms
	assert_output ''
	run -124 tev monitor a -n 1 --timeout 50ms
	assert_output 'tev: error: --timeout 50ms passed with 0 of 1 events'
	run -0 tev subscribe a --idle 50ms
	run -124 tev subscribe a -n 2 --idle 50ms
	assert_output 'tev: error: --idle 50ms passed with 0 of 2 events'
}

@test "--cursor resumes where the last run finished, also one that matched nothing" {
	tev publish a n:=0
	run -0 tev subscribe a --cursor place --timeout 0
	assert_output ''
	publish_each a b a a a
	assert_numbers '1 3' tev subscribe a --cursor place -n 2
	assert_numbers '4 5' tev replay a --cursor place
	assert_numbers '' tev replay a --cursor place
	publish_each b a
	assert_numbers 2 tev subscribe a --cursor place --from 1 -n 1
}

@test "--cursor is saved while running, and after kill -9 leaves no gap" {
	close_gate
	spawn_ready tev subscribe a --cursor place \
		--exec 'echo $TEV_DATA_n >>seen; [ $TEV_DATA_n != 3 ] || flock -s gate true'
	publish_each a a a a
	eventually has_lines 3 seen
	eventually grep -q " $(tev replay -f '(n=2)' --format '{offset}')\$" place
	kill -KILL "$spawned"
	finish "$spawned"
	assert_numbers '3 4' tev replay a --cursor place
}

@test "--timing adds when an event was received and delivered" {
	tev subscribe a -n 1 --timing --trigger 'tev publish a {}' >out
	jq -e '.time <= .received and .received <= .delivered' out
}
