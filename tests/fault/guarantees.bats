#!/usr/bin/env bats
# Every sentence of tev-guarantees(7) names its tests, in the comments before it.

load ../cli/support/common

page=$TEV_SOURCE_DIR/share/man/tev-guarantees.7.scd

# Prints each paragraph of a page's guarantees that is not one sentence after some tests.
unbacked() {
	sed -n '/^# ON A SPOOL/,/^# LIMITS/p' "$1" | awk -v RS= '
		/^#/ { next }
		{ sentence = $0; tests = gsub(/; test: [^\n]*\n/, "", sentence) }
		!tests || sentence !~ /\.$/ || sentence ~ /\.[ \n]/ { print sentence }'
}

# Prints each test that a page names and the suite lacks.
unknown_tests() {
	cat "$TEV_SOURCE_DIR"/tests/*/*.bats "$TEV_SOURCE_DIR"/tests/cli/bus/*.bats \
		"$TEV_SOURCE_DIR"/tests/unit/*.c |
		sed -nE 's/^@test "(.*)" \{$/\1/p; s/^TEST\((.*)\)$/\1/p' | sort -u >known
	sed -n 's/^; test: //p' "$1" | sort -u | comm -23 - known
}

@test "each guarantee is one sentence, and the tests that it names exist" {
	assert_equal "$(unbacked "$page")" ''
	assert_equal "$(unknown_tests "$page")" ''

	sed 's/^# ON NATS$/&\n\nNothing fails.\n\n; test: no such test\nAll is well./' "$page" >wishful
	assert_equal "$(unbacked wishful)" 'Nothing fails.'
	assert_equal "$(unknown_tests wishful)" 'no such test'
}
