# tev check across files: the wiring, the graph, the policy, and the example project.

load support/common
load support/check

@test "whatever could meet at run time is wired" {
	cat >s.sh <<-'END'
		tev publish "ci/$job/DONE" k=v; tev subscribe 'ci/+/DONE'
		tev publish "$prefix/UP" k=v; tev subscribe host/a/b/UP
		tev publish 'logs/{level}' -; tev subscribe --glob 'logs/err*'
		tev publish mail/out/1 k=v; tev group create mailer 'mail/*'
		tev publish --type my.Type k=v; tev subscribe --topic my/Type; tev type add my.Type -
		tev stream topic alert/API then topic unused/X; tev monitor 'alert/+'
		tev subscribe '.tev/dead/+'; tev subscribe --type tev.HandlerFailure
		tev subscribe host/LOAD sample/ONE given/ONE; tev publish taken/ONE k=v
		tev publish not/sent k=v --dry-run; tev subscribe --group mailer
	END
	printf 'sources:\n  load: {topic: host/LOAD, exec: uptime}\n' >handlers.yaml
	echo '{"topic":"sample/ONE"}' >sample.jsonl
	run -0 tev check --wiring --strict . --topic given/ONE --pattern 'taken/*'
	assert_output ''
}

@test "what lacks a partner is an error, with the near miss" {
	cat >s.sh <<-'END'
		tev publish »deploy/web/done k=v
		tev publish »orders/PLACDE k=v
		tev publish »ci/DONE k=v
		tev publish »quiet/debug/x k=v; tev publish quiet/info k=v
		tev publish ».private/x k=v; tev subscribe '»+/x'
		tev publish »lonely k=v; tev monitor; tev monitor '*'; tev subscribe --unhandled
	END
	cat >handlers.yaml <<-'END'
		handlers:
		  a: {topics: [deploy/+/DONE, orders/PLACED, ci/+/DONE, never/heard], exec: "true"}
		  b: {topics: [quiet/*], exclude: [quiet/debug/*], exec: "true"}
	END
	assert_marked s.sh handlers.yaml --wiring
	run -0 tev check s.sh handlers.yaml
	run -1 tev check s.sh handlers.yaml --wiring
	assert_line "s.sh:1:13: error: 'deploy/web/done' is published, but the handler wants 'deploy/+/DONE' (handlers.yaml:2)"
	assert_line --partial "'orders/PLACDE' is published, but the handler wants 'orders/PLACED'"
	assert_line --partial "'ci/DONE' is published, but the handler wants 'ci/+/DONE'"
	assert_line --partial "'quiet/debug/x' is published, but nobody handles it"
	assert_line "handlers.yaml:2:16: error: nobody publishes to 'deploy/+/DONE'; what is published is 'deploy/web/done' (s.sh:1)"
	assert_line "handlers.yaml:2:57: error: nobody publishes to 'never/heard'"
}

@test "wiring that may yet be right is only a warning" {
	cat >s.sh <<-'END'
		tev publish "$topic" k=v
		tev subscribe jobs/NEW
		tev publish "ci/${job}/DONE" k=v
		tev publish audit/LOGIN k=v; tev replay 'audit/*'
	END
	run -0 tev check --wiring s.sh
	assert_line -n 0 "s.sh:2:15: warning: nobody publishes to 'jobs/NEW'"
	assert_line -n 1 '  hint: s.sh:1 might, but its topics are not known'
	assert_line -n 2 "s.sh:3:14: warning: 'ci/\${job}/DONE' is published, but nobody handles it"
	assert_line -n 3 "s.sh:4:13: warning: 'audit/LOGIN' is published, but nobody handles it"

	echo 'tev publish audit/LOGIN k=v --request' >>s.sh
	run -1 tev check --wiring s.sh
}

@test "the near miss is found among thousands" {
	seq 3000 | sed 's|.*|tev publish svc/team&/job/DONE k=v; tev subscribe svc/team&/+/DONE|' >s.sh
	echo 'tev publish Svc/team1234/job/DONE k=v; tev publish svc/team2345/job/DNOE k=v' >>s.sh
	run -1 --separate-stderr tev check --wiring s.sh
	assert_line --partial "'svc/team2345/job/DNOE' is published, but the handler wants 'svc/team2345/+/DONE'"
	assert_line --partial "'Svc/team1234/job/DONE' is published, but the handler wants 'svc/team1234/+/DONE'"
	assert_equal "${#lines[@]}" 2
}

@test "the graph shows who talks to whom" {
	echo 'tev publish ci/web/DONE k=v; tev publish ci/web/DONE n=2; tev replay ci/web/DONE' >'"a".sh'
	printf 'handlers:\n  page: {topics: [ci/+/DONE, x], exec: tev publish paged k=v}\n' >h.yaml
	run -0 tev check . -o dot
	assert_output - <<-'END'
		digraph wiring {
		  rankdir=LR;
		  t0 [label="ci/web/DONE"];
		  a1 [shape=box, label="\"a\".sh"];
		  a1 -> t0;
		  t2 [label="paged", color=red];
		  a2 [shape=box, label="h.yaml: page"];
		  a2 -> t2;
		  t0 -> a1 [style=dashed];
		  t0 -> a2 [style=solid, label="ci/+/DONE"];
		  t4 [label="x", color=red];
		  t4 -> a2 [style=solid];
		}
	END
	run -1 --separate-stderr tev check . -o mermaid --wiring
	assert_line -n 0 'flowchart LR'
	assert_line '  a1["#34;a#34;.sh"]'
	assert_line '  t0 -->|"ci/+/DONE"| a2'
	assert_line '  t4(["x"]):::loose'
	assert_stderr_has "h.yaml:2:30: error: nobody publishes to 'x'"
}

@test "with a policy, the calls that the bus would deny are errors" {
	cat >policy.yaml <<-'END'
		grants:
		  user:ci: {publish: [ci/+/DONE], subscribe: [jobs/small/*], admin: [mail/*]}
		  "*": {monitor: [news/*]}
	END
	cat >s.sh <<-'END'
		tev publish ci/web/DONE k=v
		tev publish »ci/web/FAILED k=v
		tev subscribe 'jobs/*' -t 0
		tev subscribe '»news/*' -t 0
		tev replay 'news/+'
		tev replay ».tev/dead/x
		tev group create mailer mail/out
		»tev config set retention.age 1d
	END
	assert_marked s.sh --policy policy.yaml --as user:ci
	assert_line --partial "user:ci may not publish to 'ci/web/FAILED'"

	local call line=0 denied=()
	tev topicperm install policy.yaml
	while read -r call; do
		((++line))
		sh -c "$call --as user:ci" </dev/null || [[ $? != 4 ]] || denied+=("$line")
	done <s.sh
	assert_equal "${denied[*]}" "$(jq -r .line <<<"$output" | xargs)"

	cat >s.sh <<-'END'
		tev publish "ci/$job/DONE" k=v; tev publish "$topic" k=v; tev publish "»cd/$job" k=v
		tev publish »ci/web/DONE k=v --as user:other
	END
	assert_marked s.sh --policy policy.yaml --as user:ci

	echo '  user:bad: [' >>policy.yaml
	run -1 findings s.sh --policy policy.yaml --as user:ci
	assert_output --regexp '^policy.yaml:[0-9:]+ error syntax$'
}

# plant FILE SED-SCRIPT: spoils a fresh copy of the example, and runs its CI step there.
plant() {
	rm -rf shop
	cp -r "$TEV_SOURCE_DIR/share/examples/shop" .
	sed -i "$2" "shop/$1"
	run env -C shop sh -c "$(sed -n 's/^ *run: \(tev check .*\)/\1/p' shop/.github/workflows/ci.yml)"
}

@test "the example's CI step passes, and points at each fault that is planted in it" {
	plant handlers.yaml ''
	assert_success
	assert_output ''

	plant bin/deploy.sh s/DONE/done/
	assert_failure 1
	assert_line --regexp "^::error file=bin/deploy.sh,line=6,.*the handler wants 'deploy/\+/DONE'"

	plant handlers.yaml 's/card)))/card))/'
	assert_failure 1
	assert_output --regexp '^::error file=handlers.yaml,line=9,.*invalid filter'

	plant bin/order.sh s/quantity=1/quantity=one/
	assert_failure 1
	assert_output --regexp '^::error file=bin/order.sh,line=7,.*quantity: expected an integer'

	plant policy.yaml '/deploy\/web/d'
	assert_failure 1
	assert_output --regexp "^::error file=bin/deploy.sh,line=6,.*user:shop may not publish to 'deploy/web/DONE'"
}

@test "the example runs, with the rights that it was checked for" {
	cd "$TEV_SOURCE_DIR/share/examples/shop"
	export TEV_TYPE_PATH=$PWD/types
	spawn_ready tev run handlers.yaml --policy policy.yaml --as user:shop >"$BATS_TEST_TMPDIR/said"
	bin/order.sh teapot
	bin/deploy.sh 1.2
	eventually has_lines 2 "$BATS_TEST_TMPDIR/said"
	run -0 sort "$BATS_TEST_TMPDIR/said"
	assert_output $'version 1.2 is live\nyour teapot is on its way'
}
