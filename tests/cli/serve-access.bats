#!/usr/bin/env bats
# What tev serve lets other users and holders of tokens do. bus/permissions.bats has the rules
# themselves; here they meet real uids, tokens, TLS, and clients that do not play along.

load support/common
load support/serve

ANN=60001 BOB=60002 EVE=60003

# by UID COMMAND ARGUMENT...: tev, as that user, through the socket.
by() {
	TEV_BUS=$socket as_uid "$1" tev "${@:2}"
}

# listen_as UID COMMAND ARGUMENT...: the same in the background, once it is ready.
listen_as() {
	local ready=$PWD/ready.${#spawned_pids[@]}/file
	install -d -o "$1" "${ready%/*}"
	TEV_BUS=$socket spawn as_uid "$1" tev "$2" --ready-file "$ready" "${@:3}"
	eventually test -e "$ready"
}

@test "a user publishes what was granted to it or its group, under its own name" {
	need_other_users
	start_server
	grant "user:$ANN" publish 'ci/*'
	grant group:60100 publish ops
	run -4 as_uid "$ANN" tev replay
	USER=root by "$ANN" publish ci/a n=1
	echo '{"topic":"ci/b","origin":"user:root"}' | by "$ANN" publish -
	GROUP=60100 by "$BOB" publish ops n=1
	run -4 by "$BOB" publish ops n=2
	run -4 by "$BOB" publish ci/a n=2 --as "user:$ANN"
	run -4 by "$BOB" publish ci/a n=3 --as "user:$(id -un)"
	printf '%s\n' '{"op":"hello","version":1}' \
		'{"op":"publish","events":[{"origin":"x","data":{"origin":"y"},"topic":"ci/c","origin":"z"}]}' |
		as_uid "$ANN" socat -t 60 - UNIX-CONNECT:socket >/dev/null
	run -0 tev replay --format '{topic} {origin}'
	assert_output "ci/a user:$ANN
ci/b user:$ANN
ops user:$BOB
ci/c user:$ANN"

	run -0 tev replay .tev/access/DENIED --format '{data.who} {data.action} {data.topic}' -n 1
	assert_output "user:$BOB publish ops"
	assert_regex "$(<log)" "denied user:$BOB \(pid [0-9]+\): user:$BOB may not publish to ops"
}

@test "no way of reading shows a user what it may not see" {
	need_other_users
	start_server
	grant "user:$BOB" subscribe 'open/*' '.tev/*'
	grant "user:$EVE" publish open/cause
	tev group create secret-work 'secret/*' --retries 0
	listen_as "$BOB" subscribe '*' '.tev/*' >>live
	listen_as "$BOB" monitor --unhandled >>live
	local cause
	cause=$(tev publish open/cause n=1 --print --format '{id}')
	tev publish secret/a secret=123 --cause "$cause"
	tev publish secret unhandled=yes
	run tev subscribe 'secret/*' --group secret-work -n 1 --exec false
	run tev subscribe 'secret/*' --history 1 -n 1 --exec false
	run -4 by "$EVE" publish secret/b n=1
	spawn_ready tev subscribe secret/b
	tev publish open/last n=1 --wait
	assert_equal "$(tev replay '.tev/*' -g secret/ --format '{topic}' | sort -u | xargs)" \
		'.tev/access/DENIED .tev/dead/secret-work .tev/handler/FAILED'
	assert_equal "$(jq -r .topic live | xargs)" 'open/cause open/last'

	local command
	for command in "replay * .tev/*" "replay * .tev/* --latest" "replay --reverse" \
		"replay --trace $cause" "replay .tev/* --filter (event.data.secret>=0)" topics \
		'topics .tev/*' 'status -o json' 'group list'; do
		set -f
		# shellcheck disable=SC2086 # several words
		run -0 by "$BOB" $command
		set +f
		refute_output --partial secret
	done
	for command in 'replay secret/a' 'subscribe secret/a' 'group show secret-work' 'topicperm show' \
		'subscribe open/a --group secret-work' 'group retry secret-work' verify 'prune --before now' \
		"topicperm grant user:$BOB admin a" 'config set retention.age 1s'; do
		# shellcheck disable=SC2086 # several words
		run -4 by "$BOB" $command
		refute_output --partial 'secret/*'
	done
	run -4 by "$EVE" replay
}

@test "a responder needs no grant to answer, and nobody else gets at the reply or its handler" {
	need_other_users
	start_server
	grant "user:$ANN" publish 'ask/*'
	grant "user:$BOB" subscribe 'ask/*'
	grant "user:$EVE" publish,monitor '*'
	listen_as "$BOB" subscribe ask/sum --reply --exec 'echo 42'
	run -0 by "$ANN" publish ask/sum q=1 --request --format '{origin} {data.message}'
	assert_output "user:$BOB 42"

	# Whose it is must outlast the server.
	stop_server KILL
	start_server
	local reply_to
	reply_to=$(by "$EVE" replay ask/sum --format '{reply_to}')
	run -4 by "$EVE" replay "$reply_to"
	run -4 by "$EVE" subscribe "$reply_to" --from 1
	run -4 by "$EVE" publish "$reply_to" message=43
	run -4 by "$EVE" publish mine q=1 --reply-to "$reply_to"
	run -4 by "$BOB" replay "$reply_to"
	run -0 by "$ANN" replay "$reply_to" -o data
	assert_output '{"message":"42"}'

	listen_as "$BOB" subscribe ask/fail --exec false 2>/dev/null
	run -1 by "$ANN" publish ask/fail q=1 --wait
	refute_output --partial "$BOB"
	run -1 by "$EVE" publish ask/fail q=1 --wait
	assert_output --partial "user:$BOB"
}

@test "a replay of many old requests does not take a new one's reply topic away" {
	seq -f '{"reply_to":".r-00000000-0000-4000-8000-%012.0f","topic":"old"}' 1 70000 | tev publish -
	start_server
	grant user:ann publish ask
	grant user:bob subscribe ask old
	local reply_to=.r-84f43861-433f-5253-afbb-a613a5e04d71
	tev publish -b "$socket" ask q=1 --reply-to "$reply_to" --as user:ann
	run -4 tev publish -b "$socket" "$reply_to" a=0 --as user:eve
	assert_equal "$(tev replay -b "$socket" old --as user:bob | wc -l)" 70000
	tev publish -b "$socket" "$reply_to" a=1 --as user:bob
}

@test "one user cannot suppress another's event by its id, key or resume mark" {
	need_other_users
	start_server
	grant '*' publish a
	local uid event='{"offset":5,"topic":"a","id":"84f43861-433f-5253-afbb-a613a5e04d71"}'
	for uid in "$EVE" "$ANN" "$ANN"; do
		by "$uid" publish a by=key --dedup-key k
		by "$uid" publish - by=id --keep-id <<<"$event"
		by "$uid" publish - by=mark --resume r <<<"$event"
	done
	printf '%s\n' '{"op":"hello","version":1}' "{\"op\":\"publish\",\"resent_after\":0,\"events\":[$event]}" |
		as_uid "$BOB" socat -t 60 - UNIX-CONNECT:socket >/dev/null
	run -0 tev replay --format '{origin}'
	assert_equal "$(uniq -c <<<"$output" | xargs)" "3 user:$EVE 3 user:$ANN 1 user:$BOB"
}

@test "one user cannot add to another's session, end it, or make it seem alive" {
	need_other_users
	start_server
	grant '*' publish,subscribe a
	listen_as "$BOB" subscribe a --session -o data >seen 2>errors
	local subscriber=$spawned name
	mkfifo records requests
	exec 8<>records 9<>requests
	TEV_BUS=$socket spawn as_uid "$ANN" tev publish a - --session <records
	local publisher=$spawned
	numbers 1 1 >&8
	eventually has_lines 1 seen
	name=$(tev replay --format '{session}')
	run -0 by "$EVE" status -o json
	assert_output --partial "sha256:$(printf '%s\n%s' "user:$ANN" "$name" | sha256sum | cut -c -64)"
	refute_output --regexp "$name|user:$ANN"

	spawn as_uid "$EVE" socat - UNIX-CONNECT:socket <requests >answers
	cat >&9 <<-END
		{"op":"hello","version":1}
		{"op":"join","role":"session","name":"$name"}
		{"op":"publish","events":[{"topic":"a","session":"$name"},{"topic":"a","session":"$name","kind":"close"}]}
	END
	eventually grep -q '"count":2' answers
	numbers 2 2 >&8
	eventually has_lines 2 seen
	kill -KILL "$publisher"
	finish "$subscriber"
	assert_equal "$status $(<seen)" "1 $(numbers 1 2)"
	assert_regex "$(<errors)" 'its publisher died'
}

@test "a revoked grant takes effect on open connections" {
	need_other_users
	start_server
	grant "user:$ANN" publish a
	grant "user:$BOB" subscribe a
	listen_as "$BOB" subscribe a --format '{data.n}' >seen 2>errors
	local subscriber=$spawned
	mkfifo records
	exec 8<>records
	TEV_BUS=$socket spawn as_uid "$ANN" tev publish a - <records 2>>errors
	numbers 1 1 >&8
	eventually has_lines 1 seen

	tev topicperm revoke "user:$BOB"
	numbers 2 2 >&8
	finish "$subscriber"
	assert_equal "$status $(<seen)" '4 1'
	tev monitor --from 1 a -n 2 >/dev/null
	tev topicperm revoke "user:$ANN"
	numbers 3 3 >&8
	finish "$spawned"
	assert_equal "$status" 4
	assert_regex "$(<errors)" '2 events were published'
}

@test "a token logs in on the network, is never shown, and is thrown out when revoked" {
	start_server --listen tev://127.0.0.1:0
	local secret
	secret=$(tev topicperm token ci)
	grant token:ci publish,subscribe a
	printf '\xef\xbb\xbf%s\r\n' "$secret" >token
	run -4 tev publish -b "$network" a n=0
	assert_output --partial 'needs a token'
	TEV_TOKEN=$secret run -0 tev publish -b "$network" a n=1 --print --format '{origin}'
	assert_output token:ci
	run -4 tev publish -b "$network" b n=1 --token-file token
	spawn_ready tev subscribe -b "$network" a --token-file token 2>errors
	{
		TEV_TOKEN=${secret}0 tev status -b "$network" || echo "exit $?"
		tev status -b "$network" --token-file "$secret" || echo "exit $?"
		tev status -b "tev://$secret@${network#tev://}" || echo "exit $?"
		echo "{\"op\":\"hello\",\"version\":1,\"as\":\"$secret\"}" | socat -t 60 - "TCP:${network#tev://}"
		echo "{\"op\":\"hello\",\"version\":1}" | socat -t 60 - "TCP:${network#tev://}"
	} &>said
	assert_equal "$(grep -o '^exit .\|"bye":"[a-z]*"' said | xargs)" \
		'exit 4 exit 2 exit 2 bye:invalid bye:denied'

	TOKEN=$secret ADDRESS=$network python3 - <<-'END'
		import os, subprocess
		from protocol import Client
		idle = Client(os.environ["ADDRESS"], token=os.environ["TOKEN"])
		subprocess.run(["tev", "topicperm", "token", "--revoke", "ci"], check=True)
		assert idle.receive()["bye"] == "denied" and not idle.receive()
	END
	finish "$spawned"
	assert_equal "$status" 4
	assert_regex "$(<errors)" revoked
	run -0 tev replay .tev/access/DENIED --filter '(action=login)' --format '{data.message}'
	assert_line 'the token is wrong, or has been revoked'
	run -1 grep -rD skip "${secret#tev_}" bus log said errors "/proc/$server/cmdline"
}

@test "a client cannot act on others' handlers or hidden events, nor flood the log" {
	start_server --listen tev://127.0.0.1:0
	grant token:eve subscribe open
	tev publish secret n=1
	tev publish open n=1
	spawn_ready tev subscribe -b "$socket" open
	TOKEN=$(tev topicperm token eve) ADDRESS=$network python3 - <<-'END'
		import os
		from protocol import Client
		eve = Client(os.environ["ADDRESS"], token=os.environ["TOKEN"])
		victim = eve.call("participants")["id"]
		assert eve.receive()["ok"]
		assert eve.call("join", selector={"within": ["*"], "patterns": ["*"]}, replaces=victim)["ok"]
		eve.send("settle", offset=1, outcome="failed")
		eve.send("settle", offset=2, outcome="failed")
		assert eve.call("read", **{"from": 0}, to=2)["ok"]
		assert eve.receive()["event"]["topic"] == "open" and eve.receive()["end"] is True
		assert eve.call("leave")["ok"]
		eve.socket.sendall(b'{"op":"publish","events":[{"topic":"open"}]}\n' * 1000)
		assert all(eve.receive()["error"] == "denied" for _ in range(1000))
	END
	has_handlers 1
	assert_equal "$(tev replay '.tev/handler/*' --format '{data.topic}')" open
	local denials
	denials=$(tev replay .tev/access/DENIED | wc -l)
	assert [ "$denials" -ge 100 -a "$denials" -lt 500 ]
	assert_equal "$(grep -c denied log)" "$denials"
}

@test "a policy file that stops parsing denies everybody but the owner" {
	need_other_users
	echo "grants: {'user:$ANN': {publish: [a]}}" >policy.yaml
	start_server --policy policy.yaml
	by "$ANN" publish a n=1
	run -0 tev topicperm check -b "$socket" "user:$ANN" publish a
	run ! tev topicperm revoke -b "$socket" "user:$ANN"
	assert_output --partial 'takes its policy from a file'

	echo 'secret: []' >policy.yaml
	run -4 by "$ANN" publish a n=2
	assert_output --partial 'policy.yaml:1:'
	refute_output --partial secret
	tev publish -b "$socket" a n=3
	eventually grep -q 'warning: the policy denies everything.*secret' log
}

@test "topicperm check knows the spool's owner through the server" {
	start_server
	run -0 tev topicperm check -b "$socket" "user:$(id -un)" admin secret
	assert_output --partial 'owns the bus'
	run -1 tev topicperm check -b "$socket" "user:$ANN" admin secret
}

@test "a group's counts tell nothing of hidden events" {
	start_server
	grant user:eve subscribe '.tev/*' a b
	local eve=(-b "$socket" --as user:eve)
	tev group create probe '.tev/dead/*' --filter '(event.data.pin>=1000)' "${eve[@]}"
	tev group create revoked a "${eve[@]}"
	tev group create kept b "${eve[@]}"
	tev topicperm revoke user:eve subscribe a
	tev group create work secret --retries 0
	tev publish secret pin=1234
	run tev subscribe secret --group work -n 1 --exec false
	tev publish a n=1
	tev publish b n=1
	lags() {
		for group in probe revoked kept; do
			tev group show "$group" -o json "$@" | jq .lag
		done | xargs
	}
	assert_equal "$(lags)" '1 1 1'
	assert_equal "$(lags "${eve[@]}")" '0 0 1'
}

@test "a member that loses its grant cannot keep the group's work" {
	start_server
	grant user:eve subscribe a
	tev group create work a --retries 0
	tev publish a n=1
	python3 - <<-'END'
		import subprocess
		from protocol import Client
		eve = Client(**{"as": "user:eve"})
		assert eve.call("join", role="member", name="work")["ok"]
		assert eve.call("read", follow=True)["ok"]
		assert eve.call("next")["event"] and eve.receive()["claimed"]
		subprocess.run(["tev", "topicperm", "revoke", "user:eve"], check=True)
		assert eve.receive()["bye"] == "denied"
	END
	run -0 tev subscribe a --group work -n 1 --format '{data.n}'
	assert_output 1
}

@test "TLS: the client checks the certificate, and SIGHUP replaces it without dropping anyone" {
	make_certificate old IP:127.0.0.1
	make_certificate new DNS:localhost,IP:127.0.0.1
	cp old.pem served.pem
	cp old.key served.key
	start_server -l tev://127.0.0.1:0 -l tevs://127.0.0.1:0 --tls-cert served.pem --tls-key served.key
	grant token:t publish,subscribe a
	TEV_TOKEN=$(tev topicperm token t)
	export TEV_TOKEN
	numbers 1 20000 >records
	spawn_ready tev subscribe -b "$network" --tls-ca old.pem a -n 20000 -o data --reconnect 0 >seen

	run -3 tev status -b "$network" --tls-ca new.pem
	assert_output --partial 'certificate is not trusted'
	run -3 tev status -b "${network/127.0.0.1/localhost}" --tls-ca old.pem
	assert_output --partial 'hostname mismatch'
	run -2 tev status -b "$network" --tls-ca absent.pem
	run -3 tev status -b "${network/tevs/tev}"
	assert_output --partial 'write tevs://'
	run -3 tev status -b "$(sed -n 2s/tev/tevs/p addresses)" --tls-ca old.pem
	assert_output --partial 'TLS handshake failed'

	cp new.pem served.pem
	kill -HUP "$server"
	eventually grep -q 'keeping the old certificate' log
	tev status -b "$network" --tls-ca old.pem >/dev/null
	cp new.key served.key
	kill -HUP "$server"
	eventually grep -q 'reloaded the certificate' log
	run -3 tev status -b "$network" --tls-ca old.pem
	tev publish -b "${network/127.0.0.1/localhost}" --tls-ca new.pem a --file records
	finish "$spawned"
	assert_equal "$status" 0
	cmp seen records
}
