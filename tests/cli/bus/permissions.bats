#!/usr/bin/env bats
# What the policy lets through, tried with --as.

load ../support/common

grant() {
	tev topicperm grant "$@"
}

is_handled() {
	tev publish "$1" probe=yes --require-handler 2>/dev/null
}

is_unhandled() {
	local status=0
	is_handled "$1" || status=$?
	((status == 1))
}

@test "publishing needs a grant, and a bulk run stops at the refused event" {
	run -4 tev publish ci/a n=0 --as user:ci
	assert_output --partial "tev topicperm grant user:ci publish 'ci/a'"
	grant user:ci publish 'ci/*'
	printf '{"topic":"%s"}\n' ci/a ci/b secret ci/c >events.jsonl
	run -4 tev publish --file events.jsonl --as user:ci
	assert_output --partial 'user:ci may not publish to secret'
	run -0 tev replay --format '{topic}'
	assert_output $'ci/a\nci/b'
	run -4 tev replay --as user:ci
}

@test "one name cannot suppress another's event" {
	grant '*' publish a
	tev publish a by=eve --dedup-key k --as user:eve
	tev publish a by=bob --dedup-key k --as user:bob
	tev publish a by=bob --dedup-key k --as user:bob
	run -0 tev replay --format '{data.by}'
	assert_output $'eve\nbob'
}

@test "history and reports tell only of what may be seen" {
	grant user:bob monitor 'open/*'
	printf '{"topic":"%s"}\n' open/a secret/a open/b secret/b | tev publish -
	tev group create secret-work 'secret/*'
	spawn_ready tev subscribe '+/a' secret/b --filter '(secret=1)'

	run -0 tev replay --format '{topic}' --as user:bob
	assert_output $'open/a\nopen/b'
	run -0 tev replay --history 1 --format '{topic}' --as user:bob
	assert_output open/b
	run -4 tev replay 'secret/*' --as user:bob
	run -4 tev replay --glob 'sec*/a' --exclude '+/a' --glob 'secret/**' --as user:bob
	run -4 tev subscribe 'open/*' --timeout 0 --as user:bob
	assert_equal "$(tev status -o json --as user:bob | jq .events)" 2
	local report
	for report in status topics 'group list'; do
		# shellcheck disable=SC2086 # a command of two words
		run -0 tev $report -o json --as user:bob
		refute_output --partial secret
	done
	run -4 tev group show secret-work --as user:bob
	refute_output --partial 'secret/'
}

@test "a subscriber handles only what it may see, as the policy changes" {
	grant user:bob subscribe a
	spawn_ready tev subscribe '*' --format '{topic}{data.n}' --as user:bob >seen
	local subscriber=$spawned
	is_handled a
	is_unhandled b

	grant user:bob subscribe b
	eventually is_handled b
	tev publish b n=1 --wait
	tev topicperm revoke user:bob subscribe a
	tev publish a n=2
	eventually is_unhandled a
	tev publish b n=3 --wait

	tev topicperm revoke user:bob
	finish "$subscriber"
	assert_equal "$status" 4
	assert_equal "$(grep '[0-9]' seen)" $'b1\nb3'
}

@test "the bus's own events about hidden topics are hidden" {
	grant user:bob monitor '.tev/*' open
	tev group create work open secret --retries 0
	printf '{"topic":"%s"}\n' secret open | tev publish -
	run tev subscribe open secret --group work --count 2 --exec false
	run -0 tev replay '.tev/dead/*' --format '{data.topic}'
	assert_output $'secret\nopen'
	run -0 tev replay '.tev/*' --as user:bob
	assert_output --partial '"topic":"open"'
	refute_output --partial secret
}

@test "a request is answered without a grant, and its reply is nobody else's" {
	grant user:asker publish ask
	grant user:answerer subscribe ask
	grant user:eve publish,monitor '*'
	grant user:eve subscribe own
	spawn_ready tev subscribe ask --reply --exec 'echo 42' --as user:answerer
	run -0 tev publish ask q=1 --request --as user:asker
	assert_output --partial 42

	local reply_to
	reply_to=$(tev replay ask --format '{reply_to}' --as user:eve)
	run -4 tev replay "$reply_to" --as user:eve
	run -4 tev publish "$reply_to" message=43 --as user:eve
	run -4 tev publish own q=2 --reply-to "$reply_to" --as user:eve
	assert_equal "$(tev replay "$reply_to" | wc -l)" 1
}

@test "a group is its maker's, and takes only what its maker may" {
	grant user:ann subscribe a/open
	grant user:bob subscribe a/open
	grant user:boss admin 'a/*'
	tev group create anns 'a/*' --as user:ann
	is_unhandled a/secret
	is_handled a/open

	run -4 tev subscribe 'a/*' --group anns --timeout 0 --as user:bob
	assert_output --partial "somebody else's"
	run -4 tev group delete anns --as user:bob
	run -4 tev group reset anns --from 1 --as user:bob
	run -4 tev group retry anns --as user:bob
	run -0 tev subscribe 'a/*' --group anns --count 1 --format '{topic}' --as user:ann
	assert_output a/open
	run -0 tev group delete anns --as user:boss

	tev group create open a/open
	tev group create all 'a/*'
	tev publish a/open n=1
	run -0 tev subscribe a/open --group open --count 1 --as user:bob
	run -4 tev subscribe a/open --group open --retries 9 --timeout 0 --as user:bob
	run -4 tev subscribe 'a/*' --group all --count 1 --as user:bob
}

@test "upkeep and the policy are for administrators of the whole bus" {
	grant user:bob publish,subscribe '*'
	grant user:bob admin 'a/*'
	echo '{"type":"object"}' >Thing.json
	local command
	for command in 'prune --before now' 'config set dedup.window 1m' 'type add Thing.json' \
		'topicperm list' 'topicperm grant user:bob admin b' 'topicperm token t'; do
		# shellcheck disable=SC2086 # a command of several words
		run -4 tev $command --as user:bob
	done
	run -0 tev config get dedup.window --as user:bob
	grant user:bob admin '*'
	run -0 tev config set dedup.window 1m --as user:bob
	run -0 tev topicperm grant user:ann monitor a --as user:bob
}
