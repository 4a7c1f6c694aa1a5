#include "model/selector.h"
#include "model/regex.h"
#include "vectors.h"

static tev_selector *selector_of(const char *json)
{
	tev_selector *selector = NULL;

	assert_ok(selector_from_json(&selector, span_of(json)));
	return selector;
}

static int match(const tev_selector *selector, const char *json)
{
	AUTO(tev_event_free) tev_event *event = NULL;

	assert_ok(tev_event_parse(&event, json, strlen(json)));
	return tev_selector_match(selector, event);
}

TEST(every_part_must_agree)
{
	AUTO(tev_selector_free) tev_selector *all = selector_of("{}");
	AUTO(tev_selector_free)
	tev_selector *some =
		selector_of("{\"patterns\":[\"a/*\"],\"globs\":[\"b*\"],\"excludes\":[\"a/x\"],"
			    "\"filter\":\"(n=1)\",\"grep\":\"ye+s\"}");

	assert_int_equal(match(all, "{\"topic\":\"a\"}"), 1);
	assert_int_equal(match(all, "{\"topic\":\".a\"}"), 0);
	assert_true(selector_is_broad(all) && !selector_is_broad(some));
	assert_int_equal(match(some, "{\"topic\":\"a/b\",\"data\":{\"n\":1,\"yes\":0}}"), 1);
	assert_int_equal(match(some, "{\"topic\":\"big\",\"data\":{\"n\":1,\"yes\":0}}"), 1);
	assert_int_equal(match(some, "{\"topic\":\"a/x\",\"data\":{\"n\":1,\"yes\":0}}"), 0);
	assert_int_equal(match(some, "{\"topic\":\"a/b\",\"data\":{\"n\":2,\"yes\":0}}"), 0);
	assert_int_equal(match(some, "{\"topic\":\"a/b\",\"data\":{\"n\":1}}"), 0);
	tev_selector_set_unhandled(all, true);
	assert_int_equal(match(all, "{\"topic\":\"a\"}"), 0);
	assert_int_equal(match(all, "{\"topic\":\"a\",\"unhandled\":true}"), 1);
}

TEST(equal_selections_give_equal_text)
{
	AUTO(tev_selector_free) tev_selector *copy = NULL;
	AUTO_BUFFER struct buffer json = {};
	tev_selector *selector =
		selector_of("{\"unhandled\":true,\"grep\":\"x\",\"within\":[],\"filter\":\"(a=1)\","
			    "\"excludes\":[\"c\"],\"patterns\":[\"b\",\"a\\/+\",\"b\"]}");

	assert_ok(tev_selector_copy(&copy, selector));
	tev_selector_free(selector);
	selector_append_json(&json, copy);
	assert_string_equal(buffer_text(&json),
			    "{\"patterns\":[\"a/+\",\"b\"],\"excludes\":[\"c\"],\"within\":[],"
			    "\"filter\":\"(a=1)\",\"grep\":\"x\",\"unhandled\":true}");
	assert_false(selector_admits_topic(copy, SPAN("b")));
}

TEST(json_from_outside_is_checked)
{
	static const char *const cases[] = {
		"[]",	     "{\"patterns\":\"a\"}", "{\"within\":[1]}", "{\"globs\":[\"a b\"]}",
		"{\"x\":1}", "{\"filter\":\"(\"}",   "{\"grep\":\"(\"}", "{\"unhandled\":1}",
	};
	tev_selector *selector;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++)
		assert_int_equal(selector_from_json(&selector, span_of(cases[i])), -EINVAL);
}

TEST(restricting_only_narrows)
{
	AUTO(tev_selector_free)
	tev_selector *selector = selector_of("{\"excludes\":[\"b/*\"],\"within\":[\"+/x\"]}");
	AUTO_BUFFER struct buffer reach = {};

	assert_ok(selector_restrict(selector, (struct span[]){ SPAN("a/*"), SPAN("b/*") }, 2));
	selector_append_reach(&reach, selector);
	assert_string_equal(buffer_text(&reach), "a/x\n");
}

TEST(a_handler_cannot_ask_what_is_not_yet_known)
{
	AUTO(tev_selector_free) tev_selector *selector = selector_of("{\"filter\":\"(offset=1)\"}");

	assert_ok(tev_selector_check_handler(selector));
	assert_ok(tev_selector_set_filter(selector, "(!(@offset=1))"));
	assert_refused(tev_selector_check_handler(selector), 3, "@offset");
	assert_ok(tev_selector_set_filter(selector, "(@unhandled=*)"));
	assert_refused(tev_selector_check_handler(selector), 1, "--unhandled");
}

static void collect(struct span name, struct span text, void *buffer)
{
	buffer_printf(buffer, "%.*s=%.*s ", SPAN_ARGS(name), SPAN_ARGS(text));
}

TEST(named_groups_come_in_the_patterns_order)
{
	AUTO(regex_free) struct regex *regex = NULL;
	AUTO_BUFFER struct buffer fields = {};

	assert_refused(regex_new(&regex, SPAN("a(b"), 0), 3, "parenthesis");
	assert_ok(regex_new(&regex, SPAN("(?<z>\\w+) (x)?(?<a>\\d+)(?<m>!)?"), 0));
	assert_int_equal(regex_capture(regex, SPAN("größe 12!"), collect, &fields), 1);
	assert_int_equal(regex_capture(regex, SPAN("b 3"), collect, &fields), 1);
	assert_int_equal(regex_capture(regex, SPAN("none"), collect, &fields), 0);
	assert_string_equal(buffer_text(&fields), "z=größe a=12 m=! z=b a=3 ");
}

TEST(an_explosive_expression_is_stopped)
{
	AUTO(regex_free) struct regex *regex = NULL;

	assert_ok(regex_new(&regex, SPAN("^(a|aa)+$"), 0));
	assert_int_equal(
		regex_search(regex,
			     SPAN("aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa!")),
		-E2BIG);
}

TEST(schema_patterns_read_as_ecmascript)
{
	AUTO(regex_free) struct regex *regex = NULL;

	assert_ok(regex_new(&regex,
			    SPAN("^\\p{Letter}\\P{gc=Lu}\\u0041\\u{1F600}\\\\p{Letter}\\d$"),
			    REGEX_ECMASCRIPT));
	assert_int_equal(regex_search(regex, SPAN("éeA\U0001F600\\p{Letter}1")), 1);
	assert_int_equal(regex_search(regex, SPAN("éeA\U0001F600\\p{Letter}1\n")), 0);
	assert_int_equal(regex_search(regex, SPAN("éeA\U0001F600\\p{Letter}\u0663")), 0);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_part_must_agree),
		cmocka_unit_test(equal_selections_give_equal_text),
		cmocka_unit_test(json_from_outside_is_checked),
		cmocka_unit_test(restricting_only_narrows),
		cmocka_unit_test(a_handler_cannot_ask_what_is_not_yet_known),
		cmocka_unit_test(named_groups_come_in_the_patterns_order),
		cmocka_unit_test(an_explosive_expression_is_stopped),
		cmocka_unit_test(schema_patterns_read_as_ecmascript),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
