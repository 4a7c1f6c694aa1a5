# tev monitor --stats on a terminal, and where only a spool or a capture can show something.

load support/common
load support/terminal

# dash, unlike bash, leaves the terminal's modes as a command left them.
start_stats() {
	rm -f pid
	type_text "sh -c 'echo \$\$ >pid; exec tev monitor --stats --interval 50ms $*'" Enter
	eventually screen_has '^TOPIC .*RATE/S'
	eventually terminal_is '#{alternate_on} #{cursor_flag}' '1 0'
}

modes() {
	stty -g -F "$(terminal display-message -p '#{pane_tty}')"
}

is_restored() {
	terminal_is '#{alternate_on} #{cursor_flag} #{wrap_flag}' '0 1 1' && [[ $(modes) == "$1" ]]
}

# A spark soon scrolls away, so each look has an event of its own.
sparks() {
	tev publish zz/e
	screen_has '^zz/e .*█'
}

@test "the table shows topics, handlers and groups, and follows the terminal's size and keys" {
	tev group create pager 'ci/*'
	spawn_ready tev subscribe 'app/*' --name $'log\e[2Jger' >/dev/null
	open_terminal 80 16
	start_stats
	printf '{"topic":"%s"}\n' ci/build app/日本語 app/日本語 zz/{a,b,c,d,e} zz/e zz/e | tev publish -

	eventually screen_has '^\(all\) +[0-9.]+ +10 +7( |$)'
	eventually screen_has '^pager +1 +0 '
	screen_has '^log\\x1b\[2Jger +tester@[^ ]+ +app/\*$'
	press s
	eventually screen_has 'by total'
	run -0 screen
	assert_line -n 0 --regexp '^[0-9:]{8}  7 topics seen  10 events held'
	assert_line -n 3 --regexp '^zz/e {12}[ 0-9.]{9} {8}3 {10}3'
	assert_line -n 4 --regexp '^app/日本語 {6}[ 0-9.]{9} {8}2 {10}0'
	refute_output --partial zz/d
	press Down j
	eventually screen_has '^zz/d '

	terminal resize-window -x 38 -y 9
	eventually screen_has '^TOPIC +RATE/S +TOTAL +UNHANDLED$'
	eventually screen_has '^[0-9:]{8}  7 topics seen  10 events he…$'
	terminal resize-window -x 100 -y 30
	eventually screen_has '^zz/e '
	eventually screen_has '^zz/d '
	screen_has 'UNHANDLED +TREND$'
	eventually sparks
}

@test "the terminal is given back however it ends, and while it is suspended" {
	need_program dash
	open_terminal 80 12 env 'PS1=$ ' dash -i
	before=$(modes)
	type_text 'ulimit -c 0' Enter
	for ending in q C-c TERM HUP QUIT KILL; do
		start_stats
		assert_not_equal "$(modes)" "$before"
		if [[ $ending == [A-Z][A-Z]* ]]; then kill "-$ending" "$(<pid)"; else press "$ending"; fi
		eventually is_restored "$before"
		type_text "echo $ending gave \$?" Enter
		eventually screen_has "$ending gave [0-9]+$"
	done
	screen_has 'KILL gave 137$'

	start_stats
	press C-z
	eventually screen_has Stopped
	is_restored "$before"
	type_text fg Enter
	eventually screen_has '^TOPIC .*RATE/S'
	press q
	eventually is_restored "$before"
}

@test "an error, and the figures of a run that ends by itself, stay on the terminal" {
	open_terminal 80 16
	start_stats --trigger '"until test -e stop; do sleep 0.01; done; tev publish a; exit 7"'
	touch stop
	eventually terminal_is '#{alternate_on}' 0
	eventually screen_has 'error: the trigger failed: .*7'

	type_text 'clear; tev monitor --stats -n 1 --trigger "tev publish once"; echo "gave $?"' Enter
	eventually screen_has '^gave 0'
	screen_has '^once +[0-9.]+ +1 +1'
}

@test "a pipe of events can be watched, as plain tables too; topics past the limit count together" {
	run -0 tev monitor --stats -b - -o text --interval 1h <<<$'{"topic":"a"}\n{"topic":"a","unhandled":true}'
	assert_line -n 3 --regexp '^a +[0-9.k]+ +2 +1 +█$'

	seq -f '{"topic":"t%.0f"}' 100005 | tev monitor --stats -b - --interval 1h >report
	run -0 grep -o '"(others)"[^}]*' report
	assert_output --partial '"total":5,'
}

@test "a closed pipe ends it quietly, a full disk does not, and wrong options are refused" {
	run -0 bash -o pipefail -c 'tev monitor --stats --interval 10ms | head -n 1'
	assert_output --regexp '^\{"time":"[^"]*","seconds":[0-9.]+,"count":0,"rate":0,"total":0,"unhandled":0,"topics":\[\],"handlers":\[\],"groups":\[\]\}$'
	run -3 sh -c 'tev monitor --stats --interval 10ms >/dev/full'
	assert_output --regexp '^tev: error: cannot write the output: No space left on device$'

	run -2 tev monitor --stats --exec true
	assert_output --partial '--exec'
	run -2 tev monitor --stats --interval 1ms
	assert_output --partial '--interval is at least 10ms'
}
