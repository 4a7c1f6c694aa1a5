# Causes, and replay --trace.

load ../support/common
load ../support/delivery

# id N: an id that is easy to recognize.
id() {
	printf '%08d-0000-4000-8000-000000000000' "$1"
}

# caused N CAUSE...: the event with that id, on the topic eN, as a record.
caused() {
	local cause causes=
	for cause in "${@:2}"; do causes+=${causes:+,}\"$(id "$cause")\"; done
	printf '{"topic":"e%d","id":"%s","causes":[%s],"data":{"n":%d}}\n' "$1" "$(id "$1")" "$causes" "$1"
}

@test "what a handler publishes names the event that it was handling" {
	spawn_ready tev subscribe order --exec 'tev publish bill {} --request >/dev/null && tev publish ship {}'
	spawn_ready tev subscribe bill --reply --exec 'echo paid'
	tev publish other {}
	local order
	order=$(tev publish order {} --wait --print --format '{id}')

	run -0 tev replay bill ship --format '{causes}'
	assert_words "[\"$order\"] [\"$order\"]"
	run -0 tev replay --trace "$order" --format '{topic}{data.message}'
	assert_regex "${lines[*]}" '^order bill \.r-[-0-9a-f]*paid ship$'
	run -0 tev replay --trace "$(tev replay ship --format '{id}')" --format '{topic}'
	assert_words 'order ship'
}

@test "a trace has an event's causes and effects, and not its siblings" {
	{ caused 1 && caused 2 1 && caused 3 1 && caused 4 2 && caused 5 2 && caused 6 4 5 && caused 7; } |
		tev publish - --keep-id
	assert_numbers '1 2 4 5 6' tev replay --trace "$(id 2)"
	assert_numbers 7 tev replay --trace "$(id 7)"
	assert_numbers '1 3' tev replay --trace 3

	run -0 tev replay --trace '#8'
	assert_output --partial 'no event has the offset 8'
	run -2 tev replay --trace e1
	assert_output --partial "'e1' is neither an event's id"
}

@test "a trace survives cycles, and causes that the bus does not hold" {
	{ caused 1 3 && caused 2 1 && caused 3 2 && caused 5 4 && caused 6 5; } | tev publish - --keep-id
	assert_numbers '1 2 3' tev replay --trace "$(id 2)"
	assert_numbers '5 6' tev replay --trace "$(id 6)"

	run -0 --separate-stderr tev replay --trace "$(id 4)" --format '{data.n}'
	assert_words '5 6'
	assert_stderr_has "no event has the id $(id 4)"
}
