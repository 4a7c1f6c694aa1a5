# For tests of readers and handlers. Load it after common.

# numbered FIRST LAST: the records {"n":FIRST} to {"n":LAST}.
numbered() {
	seq -f '{"n":%.0f}' "$1" "$2"
}

# publish_each TOPIC...: an event on each in turn, with n counting from 1.
publish_each() {
	local topic n=0
	for topic in "$@"; do
		printf '{"topic":"%s","data":{"n":%d}}\n' "$topic" $((++n))
	done | tev publish -
}

# assert_words TEXT [FILE]: the lines of the file, or else of $output, are these words.
assert_words() {
	local text=${output-}
	[[ -z ${2-} ]] || text=$(<"$2")
	assert_equal "${text//$'\n'/ }" "$1"
}

# assert_numbers 'N...' COMMAND...: a reader ends well, having given the events with these n.
assert_numbers() {
	run -0 "${@:2}" --format '{data.n}'
	assert_words "$1"
}

# assert_exit CODE PID: waits for a spawned command.
assert_exit() {
	finish "$2"
	assert_equal "exit ${status-}" "exit $1"
}

# A handler's command waits at the gate with `flock -s gate true`. The gate opens by itself when the
# test ends, so none is left behind.
close_gate() {
	exec {gate}>gate
	flock "$gate"
}

open_gate() {
	flock -u "$gate"
}

# group_is NAME CONDITION: the jq condition holds for the group's report.
group_is() {
	tev group show "$1" -o json | jq -e "$2" >/dev/null
}

# is_unhandled TOPIC: nobody would handle an event there now.
is_unhandled() {
	! tev publish "$1" {} --dry-run --require-handler &>/dev/null
}

# is_gone PID: the process has ended, though nobody may have reaped it yet.
is_gone() {
	local line
	! { read -r line <"/proc/$1/stat"; } 2>/dev/null || [[ ${line##*) } == Z* ]]
}
