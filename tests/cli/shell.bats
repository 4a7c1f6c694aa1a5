# tev shell: scripts, and the prompt in a real terminal.

load support/common
load support/terminal

setup() {
	common_setup
	export TMPDIR=$PWD
	[[ -e $TEV_MODULE_DIR/shell.so ]] || skip 'built without readline'
}

open_shell() {
	export TEV_COMPLETION_TIMEOUT=30s
	open_terminal "${1:-80}" 24
	type_text 'tev shell' Enter
	eventually last_row_is 'tev>'
}

is_gone() {
	[[ ! -e /proc/$1 ]] || grep -q '^State:.Z' "/proc/$1/status"
}

@test "a script needs no quotes for patterns, filters and JSON, and expands nothing" {
	run -0 tev shell <<-'END'
		# a comment \
		publish ci/a n:=1 tags:=["x y", "}]"] 'q=it'\''s' d="$HOME *" s=:( # another
		tev publish ci/b {n: 2, m: "a | b"}

		publish ci/c \
		    n:=3 bar='|' amp=a&b
		publish ci/bare
		replay ci/* -f (|(n>=2)(&(n=1)(tags=x y))) -o data
	END
	assert_output - <<-'END'
		{"n":1,"tags":["x y","}]"],"q":"it's","d":"$HOME *","s":":("}
		{"n":2,"m":"a | b"}
		{"n":3,"bar":"|","amp":"a&b"}
	END

	printf '\xef\xbb\xbfreplay ci/b \\\r\n -o data\r\n\r\nreplay ci/bare -o data' >script
	run -0 tev shell script
	assert_output $'{"n":2,"m":"a | b"}\n{}'
}

@test "pipes, files, programs and other buses" {
	HOME=$PWD run -0 tev shell --bus first <<-'END'
		!seq -f '{"n":%g}' 3 >numbers
		publish a - < numbers
		replay | stream reduce --agg sum:n -o data | tr a-z A-Z > ~/sum
		use second
		publish b
		replay --format {topic} >> sum
		use
	END
	assert_output "$PWD/second"
	assert_equal "$(<sum)" $'{"COUNT":3,"N_SUM":6}\nb'
	assert_equal "$(tev replay -b first | wc -l)" 3
}

@test "a job misses nothing that later lines publish, and has printed it all when the script ends" {
	run -0 tev shell <<-'END'
		subscribe a/* --format {topic} &
		monitor b | stream count -o data > count&
		subscribe c -n 1 -o data > once &
		jobs
		publish a/x --require-handler
		publish c n:=1
		wait 3
		!cat once >seen
		publish b
		publish a/y &
	END
	assert_line -n 1 '[2] monitor b | stream count -o data > count&'
	assert_line -n 3 a/x
	assert_line -n 4 a/y
	assert_equal "$(cat count seen)" $'{"count":1}\n{"n":1}'
	assert_equal "$(echo tev-shell-*)" 'tev-shell-*'
}

@test "the first failure ends a script, with its line and its exit code" {
	run -1 --separate-stderr tev shell <<<$'publish a\n\npublish b --require-handler\npublish c'
	assert_stderr_has '<stdin>:3: exit 1 from: publish b --require-handler'
	assert_equal "$(tev replay --format '{topic}')" $'a\nb'

	run -2 --separate-stderr tev shell --keep-going <<-'END'
		publish 'a
		  pubish a
		replay |
		replay & replay
		replay >
		replay < missing
		replay | no-such-program
		jobs | cat
		subscribe a/# &
		publish reached
	END
	assert_stderr_has '<stdin>:1:9: error: this quote is not closed'
	assert_stderr_has "<stdin>:2:3: error: unknown command 'pubish'"
	assert_stderr_has "did you mean 'publish'?"
	assert_stderr_has '<stdin>:3:8: error: a command must follow |'
	assert_stderr_has '<stdin>:4:8: error: & can only end a line'
	assert_stderr_has "<stdin>:5:8: error: a file's name must follow >"
	assert_stderr_has '<stdin>:6: error: cannot open missing'
	assert_stderr_has '<stdin>:7: exit 127 from'
	assert_stderr_has "<stdin>:8: error: jobs is the shell's own"
	assert_stderr_has '<stdin>:9: exit 2 from: subscribe a/# &'
	assert_equal "$(tev replay reached --format '{topic}')" reached

	run -5 tev shell <<<$'exit 5\npublish never'
	run -2 tev shell <<<$'status\rstatus'
	assert_output --partial 'carriage return'
	run -2 tev shell missing
	assert_output --partial 'cannot read missing'
	run -2 tev shell /dev/zero
	assert_output --partial '/dev/zero:1: error: the script has a NUL byte'
	run -2 sh -c 'yes | tr -d "\n" | tev shell'
	assert_output --partial 'over the limit of 1 MiB'
	TEV_MODULE_DIR=$PWD run -3 tev shell </dev/null
	assert_output --partial "needs tev's shell module"
}

@test "no job outlives the shell, whatever signal ends that" {
	for signal in TERM KILL; do
		rm -f pid
		spawn tev shell <<<$'subscribe a --trigger "echo $PPID >pid" &\nwait'
		eventually has_lines 1 pid
		kill "-$signal" "$spawned"
		finish "$spawned"
		assert_equal "$(kill -l "$status")" "$signal"
		eventually is_gone "$(<pid)"
	done
}

@test "events print above the prompt, and the line being typed stays as it is" {
	open_shell 40
	type_text 'subscribe a --format got:{data.m} &' Enter
	eventually screen_has '\[1\] started'
	type_text 'publish a m=0123456789-0123456789-0123456789-ac' Left
	eventually screen_has '^123456789-ac$'
	tev publish a m=$'one\e[2J'
	eventually screen_has '^got:one'
	type_text b
	eventually screen_has 'abc$'
	run -0 screen
	assert_line -n -3 'got:one\x1b[2J'
	assert_line -n -2 'tev> publish a m=0123456789-0123456789-0'
	assert_line -n -1 '123456789-abc'
	press Enter
	eventually screen_has '^got:.*abc$'

	type_text 'stop 1' Enter
	eventually screen_has '\[1\] ended'
	assert_equal "$(tev status -o json | jq -c .handlers)" '[]'
}

@test "Ctrl-C stops the command or drops the line, and spares the shell and its jobs" {
	open_shell
	type_text 'subscribe job &' Enter
	eventually screen_has '\[1\] started'
	type_text 'subscribe a --ready-file ready' Enter
	eventually test -e ready
	press C-c
	eventually last_row_is 'tev>'
	type_text 'publish never'
	eventually last_row_is 'tev> publish never'
	press C-c
	eventually last_row_is 'tev>'
	type_text 'publish job alive=yes' Enter
	eventually screen_has ' job +alive=yes  #1 '

	eventually last_row_is 'tev>'
	press C-d
	eventually last_row_is '$'
	assert_equal "$(tev status -o json | jq -c .handlers)" '[]'
}

@test "Tab completes commands, options, topics, keys and files, and history is kept" {
	tev publish ci/build/DONE status=green 'odd key=1'
	touch 'some file'
	open_shell 100
	type_text repl Tab
	type_text ci Tab
	type_text --fil Tab
	type_text '(sta' Tab
	type_text g Tab
	type_text '| stream kee' Tab
	type_text od Tab
	type_text '> som' Tab
	line='replay ci/build/DONE --filter (status=green) | stream keep odd\ key > some\ file'
	press Enter
	eventually grep -q '"data":{"odd key":"1"}' 'some file'

	eventually last_row_is 'tev>'
	type_text 'st' Tab Tab
	eventually screen_has '^status +stop +stream$'
	press C-u
	type_text ' exit' Enter
	eventually last_row_is '$'
	assert_equal "$(stat -c %a state/tev/history) $(<state/tev/history)" "600 $line "

	type_text 'clear; tev shell' Enter
	eventually last_row_is 'tev>'
	press Up
	eventually last_row_is "tev> $line"
}

@test "an operator without its blanks is named, and a trace can be a job" {
	run -2 tev shell <<<'replay >out'
	assert_output --partial '<stdin>:1:8: error: > needs a blank on either side'
	run -2 tev shell <<<'replay 2>/dev/null'
	assert_output --partial 'errors cannot be redirected here'

	run -0 tev shell <<<$'publish a n:=1\nreplay --trace 1 --format ">{data.n}" &'
	assert_output '>1'
}
