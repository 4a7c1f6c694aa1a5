# What publishing stores, on every kind of bus.

load ../support/common

@test "an event comes back with its envelope, and its data as it was spelled" {
	local data='{"z":1.10,"big":123456789012345678901234567890,"é":"\u00e9\n","z":[1E3,{}]}'
	run -0 tev publish ci/build/DONE job=web secs:=42
	assert_output ''
	tev publish größe/日本 "$data" --print \
		--sender bf948d47-618f-4b04-aac5-0ab5a1a79267 --seq 378 >printed

	run -0 tev replay
	assert_line -n 0 --regexp '^\{"offset":1,"time":"[0-9-]{10}T[0-9:]{8}\.[0-9]{6}Z","topic":"ci/build/DONE","id":"[0-9a-f-]{36}","sender":"[0-9a-f-]{36}","seq":0,"origin":"[^"]+","unhandled":true,"data":\{"job":"web","secs":42\}\}$'
	assert_line -n 1 "$(<printed)"
	run -0 tev replay größe/+ --format '{id} {seq} {data}'
	assert_output "bd27be7d-87de-5336-beca-44fc60de46a0 378 $data"
}

@test "metadata is stored, and a copy is a new event that remembers its time" {
	local cause=84f43861-433f-5253-afbb-a613a5e04d71
	tev publish a n:=1 --method PUT --created 2020-01-02T03:04:05+01:00 --cause $cause \
		--cause "${cause^^}" --info 'trace=a b' --time sent=@1.5 --correlation order-7
	run -0 tev replay --format '{method} {created} {causes} {infos} {times} {correlation}'
	assert_output "PUT 2020-01-02T02:04:05.000000Z [\"$cause\"] {\"trace\":\"a b\"} {\"sent\":\"1970-01-01T00:00:01.500000Z\"} order-7"

	tev publish b --print n:=2 >original
	tev publish --print <original >copy
	jq -es '.[1].created == .[0].time and .[1].id != .[0].id and .[1].offset > .[0].offset and
		.[1].data == {n: 2}' original copy
}

@test "records keep their order over many batches, each on the topic that it names" {
	seq 6000 | sed 's/.*\(.\)$/{"n":&,"last digit":"d.\1"}/' >records
	tev publish 'bulk/{last digit}/{absent}' --file records
	tev replay -o data | cmp - records
	run -0 tev replay 'bulk/d_7/_' --history 1 --format '{seq} {data.n}'
	assert_output '5996 5997'
}

@test "a bad record stops the run after those before it, unless it is to keep going" {
	printf '%s\n' '{"n":1}' '{"n":2}' '{"n":3,}' '{"n":4}' >records
	run -2 tev publish a --file records
	assert_line -n 0 --partial 'records:3:8: error: invalid JSON'
	assert_line 'tev: stopped: 2 events were published'
	run -2 tev publish b --file records --keep-going
	assert_line 'tev: 3 events were published, 1 bad record skipped'

	run -2 tev publish <<<$'{"topic":"c"}\n{"topic":".tev/forged"}\n{"topic":"c"}'
	assert_output --partial 'the topic .tev/forged is reserved'
	tev publish d n:=5 --dry-run >/dev/null
	run -0 tev replay '*' '.tev/forged' --format '{topic}{data.n}'
	assert_output $'a1\na2\nb1\nb2\nb4\nc'
}

@test "a slow source is published as it comes, and a signal ends it with a count" {
	mkfifo source
	spawn tev publish a --file source --format '{data.n}' >printed 2>errors
	exec 7>source
	echo '{"n":1}' >&7
	eventually has_lines 1 printed
	printf '{"n":2}\n{"n":' >&7
	eventually has_lines 2 printed
	kill -TERM "$spawned"
	finish "$spawned"
	assert_equal "$status" 143
	assert_equal "$(<errors)" 'tev: stopped: 2 events were published'
	run -0 tev replay -o data
	assert_output $'{"n":1}\n{"n":2}'
}

@test "a stopped subscriber holds up no publisher, and only its events count as handled" {
	spawn_ready tev subscribe 'a/*' --filter '(n>=2)' >/dev/null
	kill -STOP "$spawned"
	tev publish a/b n:=2 --require-handler
	run -1 tev publish a/b n:=1 --require-handler
	assert_output --partial 'no handler wanted the event'
	run -0 tev replay --format '{data.n} {unhandled}'
	assert_output $'2 \n1 true'
}

@test "a quality of service is given if status lists it, and refused if not" {
	local quality stored=0
	tev init
	tev status -o json | jq -r '.qos[]' >offered
	for quality in persistent exactly-once; do
		if grep -qx $quality offered; then
			tev publish a --qos $quality '{}'
			stored=$((stored + 1))
		else
			run -3 tev publish a --qos $quality '{}'
			assert_output --partial "does not offer the quality of service '$quality'"
		fi
	done
	assert_equal "$(tev replay | wc -l)" $stored
}
