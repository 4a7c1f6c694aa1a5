# Request and reply.

load ../support/common
load ../support/delivery

@test "a request prints the reply, which comes on a private topic and names the request" {
	spawn_ready tev subscribe math/ADD --reply --exec 'echo "{\"sum\": $((TEV_DATA_a + TEV_DATA_b))}"'
	tev publish math/ADD a:=1 b:=2 --request >reply
	tev replay >request
	jq -se '. as [$request, $reply] | length == 2 and $reply.data == {sum: 3} and
		$reply.topic == $request.reply_to and ($reply.topic | test("^\\.r-[-0-9a-f]{36}$")) and
		$reply.correlation == $request.id and $reply.causes == [$request.id] and
		($reply | has("unhandled") | not)' request reply

	run -0 tev publish math/ADD a:=2 b:=2 --request --correlation mine --format '{correlation} {data.sum}'
	assert_output 'mine 4'
}

@test "output that is not an object becomes a message, and each record is a request" {
	spawn_ready tev subscribe echo --reply --exec 'printf "%s\n" "$TEV_DATA_text"' >unasked
	run -0 tev publish echo - --request -o data <<-'END'
		{"text":"two\nlines"}
		{"text":"[1]"}
		{"text":""}
		{"text":"\ufeff{\r\n  \"n\": 1\r\n}\r"}
	END
	assert_words '{"message":"two\nlines"} {"message":"[1]"} {"message":""} {"n":1}'

	tev publish echo text=plain --wait
	assert_words plain unasked
}

@test "a request fails at once if nobody handles it, or its responder fails or dies" {
	run -1 tev publish a {} --request --timeout 1h
	assert_line --index 0 'tev: error: no handler wanted the request'

	spawn_ready tev subscribe a --reply --exec 'echo half; exit 3' 2>/dev/null
	run -1 --separate-stderr tev publish a {} --request --timeout 1h
	assert_output ''
	assert_stderr_has 'failed: exit status 3'

	spawn_ready tev subscribe b --reply --exec 'kill -KILL $PPID'
	run -1 tev publish b {} --request --timeout 1h
	assert_output --partial 'went away before it finished'
}

@test "--replies collects several, and is 124 if too few come" {
	spawn_ready tev subscribe who --reply --exec 'echo one'
	spawn_ready tev subscribe who --group others --reply --exec 'echo two'
	tev publish who {} --request --replies 2 --format '{data.message}' >out
	run sort out
	assert_words 'one two'

	spawn_ready tev subscribe mute >/dev/null
	run -124 tev publish mute {} --request --replies 2 --timeout 50ms
	assert_line --index 0 'tev: error: after 0 of 2 replies: timed out waiting for a reply'
}

@test "requests can be made and answered by hand" {
	local topic
	topic=$(tev topics --new-private)
	spawn_ready tev subscribe a --format '{reply_to}' --exec 'tev publish "$(cat)" n:=5'
	assert_numbers 5 tev subscribe "$topic" -n 1 --trigger "tev publish a {} --reply-to $topic"
	assert_numbers 5 tev publish a {} --request

	run -2 tev publish a {} --reply-to public/topic
	assert_output --partial '.r-'
}
