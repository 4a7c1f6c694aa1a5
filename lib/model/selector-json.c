/* A selector as JSON, both ways. */
#include "base/auto.h"
#include "base/error.h"
#include "model/selector-rules.h"

static const char *const list_names[] = { "patterns", "globs", "excludes", "within" };

static void append_admission_members(struct buffer *buffer, const tev_selector *selector)
{
	for (enum rule_kind kind = 0; kind < RULE_KIND_COUNT; kind++) {
		if (kind == RULE_WITHIN ? !selector->restricted : rule_count(selector, kind) == 0)
			continue;
		json_put(buffer, list_names[kind], SPAN("["));
		for (size_t i = 0; i < rule_count(selector, kind); i++)
			json_put_string(buffer, NULL, *rule_at(selector, kind, i));
		buffer_append_byte(buffer, ']');
	}
	if (selector->filter)
		json_put_string(buffer, "filter", filter_text(selector->filter));
}

void selector_append_admission(struct buffer *buffer, const tev_selector *selector)
{
	buffer_append_byte(buffer, '{');
	append_admission_members(buffer, selector);
	buffer_append_byte(buffer, '}');
}

int selectors_admit_alike(const tev_selector *a, const tev_selector *b)
{
	AUTO_BUFFER struct buffer json_a = {};
	AUTO_BUFFER struct buffer json_b = {};

	selector_append_admission(&json_a, a);
	selector_append_admission(&json_b, b);
	if (json_a.failed || json_b.failed)
		return fail_memory();
	return span_equal(buffer_span(&json_a), buffer_span(&json_b));
}

void selector_append_json(struct buffer *buffer, const tev_selector *selector)
{
	buffer_append_byte(buffer, '{');
	append_admission_members(buffer, selector);
	if (selector->grep)
		json_put_string(buffer, "grep", selector->grep_text);
	if (selector->unhandled)
		json_put_boolean(buffer, "unhandled", true);
	buffer_append_byte(buffer, '}');
}

static int refuse_member(struct json_item member, const char *wanted)
{
	return fail(EINVAL, "%.*s in a selector must be %s", SPAN_ARGS(member.key), wanted);
}

static int read_list(tev_selector *selector, enum rule_kind kind, struct json_item member,
		     struct buffer *scratch)
{
	if (json_type(member.value) != JSON_ARRAY)
		return refuse_member(member, "a list of strings");
	selector->restricted |= kind == RULE_WITHIN;
	JSON_EACH_ELEMENT (element, member.value) {
		if (json_type(element.value) != JSON_STRING)
			return refuse_member(member, "a list of strings");

		struct span text = json_text(element.value, scratch);
		int result =
			scratch->failed ? fail_memory() : selector_add_rule(selector, kind, text);

		if (result < 0)
			return result;
	}
	return 0;
}

static int read_member(tev_selector *selector, struct json_item member, struct buffer *scratch)
{
	struct span name = json_inside(member.key);

	for (enum rule_kind kind = 0; kind < RULE_KIND_COUNT; kind++)
		if (span_is(name, list_names[kind]))
			return read_list(selector, kind, member, scratch);
	if (span_is(name, "unhandled")) {
		selector->unhandled = span_is(member.value, "true");
		return json_type(member.value) == JSON_BOOLEAN ? 0
							       : refuse_member(member, "a boolean");
	}
	if (!span_is(name, "filter") && !span_is(name, "grep"))
		return fail(EINVAL, "a selector has no member %.*s", SPAN_ARGS(member.key));
	if (json_type(member.value) != JSON_STRING)
		return refuse_member(member, "a string");

	struct span text = json_text(member.value, scratch);

	if (scratch->failed)
		return fail_memory();
	return span_is(name, "grep") ? selector_set_grep(selector, text)
				     : selector_set_filter(selector, text, FILTER_QUIET);
}

int selector_from_json(tev_selector **selector, struct span json)
{
	AUTO(tev_selector_free) tev_selector *made = NULL;
	AUTO_BUFFER struct buffer scratch = { 0 };

	if (json_type(json) != JSON_OBJECT)
		return fail(EINVAL, "a selector must be an object");

	int result = tev_selector_new(&made);

	JSON_EACH_MEMBER (member, json)
		if (result == 0)
			result = read_member(made, member, &scratch);
	if (result == 0)
		*selector = TAKE(made);
	return result;
}
