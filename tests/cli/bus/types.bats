# Types that are kept on the bus, and events adapted to them.

load ../support/common

add_deploy() {
	cat >com.acme.Deploy.yaml <<-'END'
		type: object
		required: [service]
		properties:
		  service: {type: string}
		  replicas: {type: integer, default: 1}
		  stage: {enum: [test, prod]}
	END
	tev type add com.acme.Deploy.yaml
}

@test "a type is added once, and changed only on request" {
	add_deploy
	run -0 tev type add com.acme.Deploy.yaml
	assert_output ''
	run -0 tev type list -o json
	assert_line '{"name":"com.acme.Deploy","source":"bus"}'

	run -2 tev type add com.acme.Deploy - <<<'title: other'
	assert_output --partial 'use --replace'
	tev type add com.acme.Deploy - --replace <<<'title: other'
	run -0 tev type show com.acme.Deploy
	assert_output 'title: other'
}

@test "publish adapts to a type on the bus, and refuses what does not fit" {
	add_deploy
	tev publish --type com.acme.Deploy service:=7 stage=PROD note=kept
	run -2 tev publish --type com.acme.Deploy service=web replicas=1.5
	assert_output --partial 'replicas: expected an integer, got "1.5"'
	run -0 tev replay --format '{topic} {type} {data}'
	assert_output 'com/acme/Deploy com.acme.Deploy {"service":"7","stage":"prod","note":"kept","replicas":1}'
}

@test "subscribe adapts each event, and skips one that cannot be" {
	add_deploy
	tev publish com/acme/Deploy replicas=2
	tev publish com/acme/Deploy service=web replicas=3
	run -0 --separate-stderr tev subscribe --type com.acme.Deploy --from 1 --count 1 -o data
	assert_output '{"service":"web","replicas":3}'
	assert_stderr_has 'service: expected this field'
}

@test "a subscriber to a type hears its own topic and its x-topics" {
	local type=org.osgi.framework.BundleEvent
	tev publish --type $type bundle.id=1
	tev publish org/osgi/framework/BundleEvent/STARTED bundle.id=2
	run -0 tev subscribe --type $type --from 1 --count 2 -o data
	assert_output $'{"bundle.id":1}\n{"bundle.id":2}'
}

@test "infer writes a schema that the history fits" {
	tev publish ci/DONE - <<-'END'
		{"job":"web","secs":4,"tags":["a"],"at":{"x":1},"no":null}
		{"job":"db","secs":4.5,"tags":[],"at":{"x":2,"y":true},"no":"x","once":1}
	END
	tev publish other job:=1
	tev type infer 'ci/*' >ci.Done.yaml
	tev replay 'ci/*' -o data | tev type validate ci.Done.yaml -
	run -0 jq -c '.required, (.properties | map_values(.type), .at.required, .tags.items)' \
		< <(tev type infer 'ci/*' -o json)
	assert_output - <<-'END'
		["job","secs","tags","at","no"]
		{"job":"string","secs":"number","tags":"array","at":"object","no":["string","null"],"once":"integer"}
		["x"]
		{"type":"string"}
	END
	run -1 tev type infer 'none/*'
	assert_output --partial 'no event matches'
}
