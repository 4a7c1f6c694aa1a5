# How replay --trace draws its tree.

load support/common

# event N SECONDS TOPIC DATA CAUSE...: a line of a capture, with N as its offset and in its id.
event() {
	local id=%08d-0000-4000-8000-000000000000 causes='' cause
	for cause in "${@:5}"; do printf -v causes "%s\"$id\"" "${causes:+$causes,}" "$cause"; done
	printf "{\"offset\":%d,\"id\":\"$id\",\"time\":\"2026-01-02T10:00:%sZ\"," "$1" "$1" "$2"
	printf '"topic":"%s","causes":[%s],"data":%s}\n' "$3" "$causes" "$4"
}

draw() {
	run -0 tev replay -b capture.jsonl -o text --trace "$(printf %08d "$1")-0000-4000-8000-000000000000"
}

@test "a tree shows the time from cause to effect, and an event with two causes once" {
	{
		event 7 00.5 order/PLACED '{"order":1042,"note":"two words","code":"42"}'
		event 8 00.506921 stock/RESERVE '{"sku":"A-17"}' 7
		event 9 01.734 bill/CHARGE '{}' 7
		event 10 03 ship/GO '{"to":"\u001b[2J"}' 8 9
		event 11 03.25 .tev/dead/ship '{"group":"ship","reason":"exit status 1","attempts":5,"offset":10}' 10
	} >capture.jsonl
	draw 7
	assert_output - <<'END'
10:00:00.500   #7 ▸ order/PLACED             order=1042 note="two words" code="42"
     +6.92ms   #8   ├─ stock/RESERVE         sku=A-17
      +2.49s  #10   │  └─ ship/GO            to="\u001b[2J"
      +250ms  #11   │     └─ .tev/dead/ship  reason="exit status 1" attempts=5
      +1.23s   #9   └─ bill/CHARGE
      +1.27s  #10      └─ ship/GO            (see above)
5 events in 2.75s, from 2026-01-02 10:00:00
END
}

@test "a cycle, and a cause that is gone, are drawn" {
	{ event 1 01 a {} 2 && event 2 02 b {} 1 && event 4 04 c {} 3; } >capture.jsonl
	draw 2
	assert_output - <<'END'
10:00:01.000  #1   a
         +1s  #2 ▸ └─ b
         -1s  #1      └─ a  (see above)
2 events in 1s, from 2026-01-02 10:00:01
END
	draw 4
	assert_output - <<'END'
                   (not on the bus)  00000003-0000-4000-8000-000000000000
10:00:04.000  #4 ▸ └─ c
1 event, at 2026-01-02 10:00:04
END
}

@test "long data and long chains stay inside the window" {
	local n
	event 1 00 a "{\"text\":\"$(printf 'é%.0s' {1..500})\"}" >capture.jsonl
	for n in {2..30}; do event "$n" 00 a {} $((n - 1)); done >>capture.jsonl
	draw 15
	assert_equal "${#lines[0]} ${lines[0]: -2}" '120 é…'
	assert_line --index 29 --regexp '#30 {36}29 └─ a$'
}
