#!/usr/bin/env bats
# tev topicperm, and policies in files. tests/cli/bus/permissions.bats has their enforcement.

load support/common

@test "implies answers by exit code, without a bus" {
	run -0 tev topicperm implies 'a/*' publish,subscribe a/b publish
	run -0 tev topicperm implies 'a/+' subscribe a/b monitor
	run -1 tev topicperm implies 'a/+' publish 'a/*' publish
	run -1 tev topicperm implies 'a/*' monitor,admin a/b subscribe
	run -1 tev topicperm implies '*' monitor .tev/x monitor
	refute_output
	run -2 tev topicperm implies 'a/#' publish a publish
	assert_output --partial "write 'a/*'"
	run -2 tev topicperm implies a publsh a publish
	assert_output --partial 'did you mean publish'
	refute [ -e "$TEV_BUS" ]
}

@test "rules add up, print in canonical order, and are named by check" {
	tev topicperm grant user:ci ADMIN,publish 'a/+'
	tev topicperm grant user:ci publish 'a/+/*' 'a/+'
	tev topicperm grant '*' subscribe 'a/*'
	tev topicperm grant token:t monitor b
	run -0 tev topicperm list user:ci
	assert_output - <<-'END'
		*        subscribe      a/*
		user:ci  publish,admin  a/+
		user:ci  publish        a/+/*
	END
	run -0 tev topicperm check user:ci publish a/b
	assert_output 'allowed by: user:ci publish,admin a/+'
	run -0 tev topicperm check user:ci publish,monitor 'a/*' -o json
	assert_equal "$(jq -c '[.allowed, .rules[].pattern]' <<<"$output")" '[true,"a/*","a/+","a/+/*"]'
	run -1 tev topicperm check user:ci admin 'a/*'
	assert_output 'denied: no rule gives user:ci admin on all of a/*'
	run -0 tev topicperm check "user:$(id -un)" admin secret
	assert_output --partial 'owns the bus'
	run -2 tev topicperm grant ci publish a
	assert_output --partial 'write user:ci'
}

@test "a user has the rules of its Unix groups" {
	tev topicperm grant "group:$(id -gn)" publish a --policy policy.yaml
	run -0 tev topicperm check "user:$(id -un)" publish a --policy policy.yaml
	run -1 tev topicperm check user:stranger publish a --policy policy.yaml
}

@test "revoke says when it took nothing, or a right lives on" {
	tev topicperm grant user:ci publish,subscribe 'a/*' a/b/c b
	run -1 tev topicperm revoke user:ci publish a/x
	assert_output --partial 'has no rule'
	assert_output --partial 'still allows it: user:ci publish,subscribe a/*'
	run -0 tev topicperm revoke user:ci publish 'a/*'
	refute_output
	run -1 tev topicperm check user:ci publish a/b/c
	run -0 tev topicperm check user:ci subscribe a/b/c
	run -0 tev topicperm revoke user:ci
	run -0 tev topicperm list
	refute_output
	run -1 tev topicperm revoke user:ci
}

@test "concurrent grants lose none, in a bus or in a file" {
	local where number pids
	for where in --bus="$TEV_BUS" --policy=policy.yaml; do
		pids=()
		for number in {1..12}; do
			tev topicperm grant "user:u$number" publish a b c "$where" &
			pids+=($!)
		done
		for number in "${pids[@]}"; do wait "$number"; done
		assert_equal "$(tev topicperm list "$where" | wc -l)" 36
	done
}

@test "a token is printed once and stored as its hash" {
	local first second
	first=$(tev topicperm token deploy)
	second=$(tev topicperm token deploy)
	assert_regex "$second" '^tev_[0-9a-f]{64}$'
	assert_not_equal "$first" "$second"
	assert_equal "$(tev topicperm show -o json | jq -r .tokens.deploy)  -" \
		"sha256:$(printf %s "$second" | sha256sum)"
	run -1 grep -rF "$second" "$TEV_BUS"
	run -0 tev topicperm token --revoke deploy
	run -1 tev topicperm token --revoke deploy
	run -2 tev topicperm token 'two words'
}

@test "a change to a file keeps its mode, its link and its heading" {
	printf '# Ask ops first.\ngrants:\n  user:a: {publish: a} # why\n' >real.yaml
	chmod 640 real.yaml
	ln -s real.yaml policy.yaml
	run -0 tev topicperm grant user:b publish b --policy policy.yaml
	assert_output --partial 'keeps only the comments at its top'
	assert [ -L policy.yaml ]
	assert_equal "$(stat -c %a real.yaml) $(head -1 real.yaml)" '640 # Ask ops first.'
	assert_equal "$(tev topicperm list --policy real.yaml | wc -l)" 2
	run -2 tev topicperm list --policy missing.yaml
	assert_output --partial 'missing.yaml'
}

@test "show and install carry a policy between buses, whatever its names" {
	tev topicperm grant 'user:a#b' publish no 123 '*' größe/+
	tev topicperm token 1e3 >/dev/null
	tev topicperm show | sed 's/$/\r/' | iconv -t UTF-16 >policy.yaml
	tev topicperm install policy.yaml --bus other
	assert_equal "$(tev topicperm show --bus other)" "$(tev topicperm show)"
}

@test "a policy that does not parse denies, says where, and is left as it is" {
	printf 'grants:\n  user:ci:\n    publish: [a, ci/#]\n' >policy.yaml
	run -4 tev publish a n=1 --as user:ci --policy policy.yaml
	assert_output --partial 'policy.yaml:3:21:'
	run -2 tev topicperm grant user:ci publish b --policy policy.yaml
	assert_output --partial 'policy.yaml:3:21:'
	run -2 tev topicperm install policy.yaml
	assert_equal "$(wc -l <policy.yaml)" 3
	run -2 tev publish a n=1 --as user:ci --policy missing.yaml
}

@test "the policy is a guard rail for another user of a shared spool" {
	((EUID == 0)) || skip 'needs root, to own a spool under another uid'
	tev publish a n=1
	chown -R 54321 "$TEV_BUS"
	tev publish b n=2
	echo 'grants: {"group:root": {publish: a, monitor: a}}' >policy.yaml
	tev topicperm install policy.yaml
	tev publish a n=3
	run -4 tev publish b n=4
	assert_output --partial 'user:root may not publish to b'
	run -4 tev publish b n=4 --as user:54321
	run -4 tev topicperm grant user:root admin '*'
	run -0 tev replay --format '{data.n}'
	assert_output $'1\n3'
}

@test "a policy reads the same however an editor saved it" {
	printf 'grants:\n  user:zoë:\n    publish: [a, "b/*"]\n' >plain.yaml
	{ printf '\xef\xbb\xbf# Saved on Windows\n---\n\n' && cat plain.yaml; } | sed 's/$/\r/' >windows.yaml
	iconv -t UTF-16 plain.yaml >wide.yaml
	head -c -1 plain.yaml >unended.yaml
	echo '{"grants": {"user:zoë": {"publish": ["b/*", "a"]}}}' >reordered.json
	assert_equal "$(tev topicperm list --policy reordered.json)" "$(tev topicperm list --policy plain.yaml)"
	{ printf '\xef\xbb\xbf' && tev topicperm show --policy plain.yaml -o json | jq --tab .; } >pretty.json
	for file in plain.yaml windows.yaml wide.yaml unended.yaml pretty.json; do
		tev topicperm grant user:zoë monitor c --policy $file
		run -0 tev topicperm list --policy $file
		assert_output $'user:zoë  publish  a\nuser:zoë  publish  b/*\nuser:zoë  monitor  c'
	done
	assert_equal "$(jq -c '.grants["user:zoë"].monitor' pretty.json)" '["c"]'
}

@test "a change to a policy file reaches a running subscriber, and breaking it denies" {
	tev topicperm grant user:bob subscribe a --policy policy.yaml
	spawn_ready tev subscribe '*' --policy policy.yaml --as user:bob >/dev/null 2>errors
	local subscriber=$spawned
	run -1 tev publish b n=1 --require-handler
	tev topicperm grant user:bob subscribe b --policy policy.yaml
	eventually tev publish b n=2 --require-handler

	echo 'grants: {user:bob: {subscribe: a/#}}' >broken.yaml
	mv broken.yaml policy.yaml
	finish "$subscriber"
	assert_equal "$status" 4
	assert_regex "$(<errors)" 'policy.yaml:1:34'
}
