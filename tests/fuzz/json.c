/* The JSON scanner and what walks its output. */
#include "base/json.h"
#include "fuzz.h"

static void check_string(struct span string)
{
	AUTO_BUFFER struct buffer text = { 0 };
	AUTO_BUFFER struct buffer again = { 0 };

	json_append_unquoted(&text, string);
	json_append_string(&again, buffer_span(&text));
	REQUIRE(json_string_equal(string, buffer_span(&text)));
	REQUIRE(json_string_equal(buffer_span(&again), buffer_span(&text)));
}

/* Walks a value and writes it again from its parts. */
static void rebuild(struct buffer *copy, struct span value)
{
	enum json_type type = json_type(value);

	if (type == JSON_STRING)
		check_string(value);
	if (type == JSON_NUMBER)
		REQUIRE(json_is_number(value) && json_number_compare(value, value) == 0);
	if (type != JSON_OBJECT && type != JSON_ARRAY) {
		buffer_append(copy, value);
		return;
	}
	buffer_append_byte(copy, value.data[0]);
	JSON_EACH_MEMBER (member, value) {
		json_put_comma(copy);
		rebuild(copy, member.key);
		buffer_append_byte(copy, ':');
		rebuild(copy, member.value);
	}
	JSON_EACH_ELEMENT (element, value) {
		json_put_comma(copy);
		rebuild(copy, element.value);
	}
	buffer_append_byte(copy, value.data[value.size - 1]);
}

static void fuzz(struct span input)
{
	AUTO_BUFFER struct buffer compact = { 0 };
	AUTO_BUFFER struct buffer copy = { 0 };
	struct json_scan scan = { .depth_max = TEV_NESTING_MAX, .more = true };

	/* The walkers may be wrong about invalid text, but must stay inside it. */
	REQUIRE(json_skip(input.data, span_end(input)) <= span_end(input));
	json_find_path(input, SPAN("a.0.b"));

	if (json_append_compact(&compact, input, TEV_NESTING_MAX) < 0) {
		REQUIRE(tev_error_position() >= 0 && (size_t)tev_error_position() <= input.size);
		return;
	}
	rebuild(&copy, buffer_span(&compact));
	REQUIRE(span_equal(buffer_span(&copy), buffer_span(&compact)));

	/* Valid text that is cut short is never an error while more may come. */
	int r = json_scan((struct span){ input.data, input.size / 2 }, &scan);

	REQUIRE(r >= 0 || r == -EAGAIN);
}
