# Finding types, and checking values against them.

load support/common

@test "validate reports every fault with its place, and converts nothing" {
	cat >schema.yaml <<-'END'
		required: [name]
		properties:
		  n: {type: integer}
		  tags: {items: {maxLength: 2}}
	END
	printf '{"name":"a","n":1}\n{"n":"5",\n "tags":["ab","abc"]}\n' >values.json
	run -1 --separate-stderr tev type validate schema.yaml values.json
	assert_output ''
	assert_stderr_has 'values.json:2:6: '
	assert_stderr_has 'n: expected an integer, got "5"'
	assert_stderr_has 'values.json:3:15: '
	assert_stderr_has 'tags.1: expected a length of at most 2, got "abc"'
	assert_stderr_has 'name: expected this field, but it is missing'
	run -0 tev type validate schema.yaml - <<<'name: a'
	assert_output ''
}

@test "validate takes any JSON value as one value" {
	echo '{"type":["array","string"],"maxLength":1}' >schema.json
	for value in '[1,2]' '[]' '"\ud83d\ude00"'; do
		run -0 tev type validate schema.json - <<<"$value"
	done
	for value in null 1 '"ab"' '{}'; do
		run -1 tev type validate schema.json - <<<"$value"
	done
	run -2 tev type validate schema.json - <<<'{"a":'
	run -2 tev type validate schema.json - </dev/null
	run -2 tev type validate schema.json missing.json
	printf '// A comment\n{"a": 1}\n' >commented.json
	run -2 tev type validate schema.json commented.json
	assert_output --partial 'commented.json:1:1: error: invalid JSON'
}

@test "a keyword that cannot be checked is refused at its place" {
	printf 'properties:\n  n: {minimun: 1}\n' >typo.yaml
	run -2 tev type validate typo.yaml - <<<'{}'
	assert_output --partial 'typo.yaml:2:7: '
	assert_output --partial 'did you mean "minimum"?'

	# shellcheck disable=SC2016
	echo '{"$ref": "https://example.invalid/a.json"}' >remote.json
	run -2 tev type add remote.json
	assert_output --partial 'is remote, and is not fetched'
	[[ ! -e $TEV_BUS ]]
}

@test "TEV_TYPE_PATH comes before the bus, and the bus before the installed types" {
	mkdir first second
	echo 'title: bus' | tev type add tev.DeadLetter -
	run -0 tev type show tev.DeadLetter
	assert_output 'title: bus'

	echo '{"title":"first"}' >first/tev.DeadLetter.json
	echo 'title: second' >second/tev.DeadLetter.yaml
	export TEV_TYPE_PATH=missing::first:second
	run -0 tev type show tev.DeadLetter -o json
	assert_output '{"title":"first"}'
	run -0 tev type list -o json
	assert_line '{"name":"tev.DeadLetter","source":"first/tev.DeadLetter.json"}'
}

@test "a name is never taken as a path" {
	mkdir types
	echo 'title: outside' >outside.yaml
	for name in ../outside "$PWD/outside" ..outside a..b ''; do
		TEV_TYPE_PATH=types run -2 tev type show "$name"
		assert_output --partial "is not a type's name"
	done
	run -2 tev type add ../up outside.yaml
	run -2 tev type add - <outside.yaml
	assert_output --partial 'tev type add NAME FILE'
}

@test "an unknown name gets the nearest one, and needs no bus" {
	run -2 tev type show BundleEvent
	assert_output --partial 'did you mean org.osgi.framework.BundleEvent?'
	[[ ! -e $TEV_BUS ]]
}

@test "every installed type loads, and is valid by another implementation" {
	local name names
	mapfile -t names < <(tev type list -o json | jq -r .name)
	((${#names[@]} >= 11))
	for name in "${names[@]}"; do tev type show "$name" -o json; done >schemas.jsonl
	/usr/bin/python3 -c 'import jsonschema' || skip 'python3-jsonschema is not installed'
	/usr/bin/python3 -c 'import json, jsonschema, sys
for line in sys.stdin: jsonschema.Draft202012Validator.check_schema(json.loads(line))' <schemas.jsonl
}

@test "the bus's own events fit their types" {
	tev group create workers a
	tev publish a n=1
	tev subscribe a --group workers --retries 0 --count 1 --exec false || true
	tev subscribe a --from 1 --count 1 --exec false || true
	spawn_ready tev serve --listen "unix:$PWD/socket"
	run -4 tev publish a n=2 --bus "unix:$PWD/socket" --as user:nobody
	tev replay '.tev/access/+' -o data | tev type validate tev.Denial -
	tev replay '.tev/dead/+' -o data | tev type validate tev.DeadLetter -
	tev replay '.tev/handler/+' -o data | tev type validate tev.HandlerFailure -
}

@test "a type reads the same however an editor saved it" {
	printf 'properties:\n  größe: {type: integer}\n  stage:\n    default: no\n' >plain.yaml
	{ printf '\xef\xbb\xbf# Saved on Windows\n---\n\n' && cat plain.yaml; } | sed 's/$/\r/' >windows.yml
	iconv -t UTF-16 plain.yaml >wide.yaml
	head -c -1 plain.yaml >unended.yaml
	{ printf '\xef\xbb\xbf' && TEV_TYPE_PATH=. tev type show plain -o json | jq --tab .; } >pretty.json
	for name in plain windows wide unended pretty; do
		TEV_TYPE_PATH=. run -0 tev publish --type $name größe=5 --dry-run -o data
		assert_output '{"größe":5,"stage":"no"}'
	done
}
