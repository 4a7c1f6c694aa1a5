# Many publishers and readers at once, some of which are killed.

load ../cli/support/common
load ../cli/support/delivery

@test "8 publishers and 4 subscribers lose, repeat and reorder nothing, nor does one that joins midway" {
	local each=50000 pids=() name pid
	local read=(-n $((8 * each)) --format '{offset} {topic} {data.n}')
	for name in 1 2 3 4; do
		spawn_ready tev subscribe 'p/+' "${read[@]}" >"subscriber$name"
		pids+=("$spawned")
	done

	numbered 1 $((each / 2)) >first
	numbered $((each / 2 + 1)) $each >second
	close_gate
	for name in 1 2 3 4 5 6 7 8; do
		spawn bash -c '{ cat first; flock -s gate cat second; } | tev publish "$0" -' "p/$name"
		pids+=("$spawned")
	done

	# It joins with history behind it, and searches that while the rest is published.
	tev monitor --from $((2 * each)) -n 1 >/dev/null
	spawn tev subscribe 'p/+' --history $((8 * each)) "${read[@]}" >latecomer
	pids+=("$spawned")
	open_gate
	for pid in "${pids[@]}"; do assert_exit 0 "$pid"; done

	run -0 awk '$1 <= offset || $3 != ++last[$2] { print "out of place:", $0; exit }
		{ offset = $1 } END { for (topic in last) print last[topic] }' subscriber1
	assert_words "$each $each $each $each $each $each $each $each"
	for name in subscriber{2,3,4} latecomer; do cmp subscriber1 "$name"; done
}

# Members 0 and 1 run a command, which fails for one event in ten. Members 2 and 3 print to a pipe
# that is read only after their death, so that they die with work in their hands.
start_member() {
	if (($1 < 2)); then
		spawn tev subscribe --group workers 2>>log \
			--exec '[ $((TEV_DATA_n % 10)) != 0 ] && echo "$TEV_ID done" >>finished'
	else
		local fd
		mkfifo "pipe$1"
		spawn bash -c 'exec tev subscribe --group workers --format "{id} done" >"$0"' "pipe$1"
		exec {fd}<"pipe$1"
		pipes[$1]=$fd
	fi
	members[$1]=$spawned
}

kill_member() {
	local fd=${pipes[$1]-}
	kill -KILL "${members[$1]}"
	assert_exit 137 "${members[$1]}" 2>/dev/null
	[[ -n $fd ]] || return 0
	{ cat <&"$fd" && echo; } >>printed
	exec {fd}<&-
	rm "pipe$1"
}

@test "4 members finish or bury 20,000 events while they and the publishers are killed at random" {
	local members=() pipes=() round member
	RANDOM=${TEV_SEED:-1}
	tev group create workers jobs --retries 1 --backoff 1ms
	start_member 0
	start_member 1
	run -1 tev publish jobs n:=0 --wait
	start_member 2
	start_member 3

	for round in {0..19}; do
		numbered $((round * 1000 + 1)) $((round * 1000 + 1000)) >records
		spawn tev publish jobs --file records --dedup-key '{n}'
		sleep "0.00$((RANDOM % 6))"
		kill -KILL "$spawned" 2>/dev/null || true
		finish "$spawned" 2>/dev/null
		tev publish jobs --file records --dedup-key '{n}'

		member=$((RANDOM % 4))
		kill_member $member
		start_member $member
	done
	for member in 0 1 2 3; do kill_member $member; done
	tev subscribe --group workers --drain --format '{id} done' >>printed

	tev replay jobs --format '{data.n}' | cmp - <(seq 0 20000)
	tev replay jobs --format '{id}' | sort >published
	tev replay .tev/dead/workers --format '{data.event.id} done' >buried
	assert [ -s buried ]
	cat finished printed buried | sed -n 's/ done$//p' | sort -u | cmp - published
	group_is workers '.lag == 0 and .in_flight == 0 and .retrying == 0'
	run -1 grep -v 'the command failed on jobs' log
}
