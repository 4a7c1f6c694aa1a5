/* YAML's 1.2 core schema: what a scalar means. Numbers keep their digits, and never round. */
#include "base/error.h"
#include "base/hex.h"
#include "base/json.h"
#include "codec/syntax.h"
#include "codec/yaml.h"

#define CORE_TAG "tag:yaml.org,2002:"

/* Changing the base takes quadratic time. This is room for a 1,024-bit number in hexadecimal. */
#define RADIX_DIGITS_MAX 256

static bool is_word(struct span text, const char *lower, const char *capital, const char *upper)
{
	return span_is(text, lower) || span_is(text, capital) || span_is(text, upper);
}

static struct span take_digits(struct span *rest, const char *digits)
{
	struct span taken = { rest->data, 0 };

	while (taken.size < rest->size && is_one_of(rest->data[taken.size], digits))
		taken.size++;
	*rest = span_after(*rest, taken.size);
	return taken;
}

static bool take_one(struct span *rest, const char *set)
{
	if (rest->size == 0 || !is_one_of(rest->data[0], set))
		return false;
	*rest = span_after(*rest, 1);
	return true;
}

/* These append the number and return 1, or return 0 if the text is not one. */
static int append_decimal(struct buffer *json, struct span text)
{
	struct span rest = text;

	take_one(&rest, "+-");

	struct span whole = take_digits(&rest, "0123456789");
	bool point = take_one(&rest, ".");
	struct span fraction = take_digits(&rest, "0123456789"), exponent = rest;

	if (take_one(&rest, "eE")) {
		take_one(&rest, "+-");
		if (take_digits(&rest, "0123456789").size == 0)
			return 0;
	}
	if (rest.size || whole.size + fraction.size == 0)
		return 0;
	take_digits(&whole, "0");
	if (text.data[0] == '-')
		buffer_append_byte(json, '-');
	buffer_append(json, whole.size ? whole : SPAN("0"));
	if (point) {
		buffer_append_byte(json, '.');
		buffer_append(json, fraction.size ? fraction : SPAN("0"));
	}
	buffer_append(json, exponent);
	return 1;
}

static int append_radix(struct buffer *json, struct span text)
{
	unsigned base = text.data[1] == 'x' ? 16 : 8;
	struct span rest = span_after(text, 2);
	struct span digits = take_digits(&rest, base == 8 ? "01234567" : "0123456789abcdefABCDEF");
	uint8_t decimal[2 * RADIX_DIGITS_MAX] = {}; /* least significant first */
	size_t count = 1;

	if (digits.size == 0 || rest.size)
		return 0;
	if (digits.size > RADIX_DIGITS_MAX)
		return with_hint(fail(E2BIG, "a number in base %u has at most %d digits", base,
				      RADIX_DIGITS_MAX),
				 "put it in quotes to make it a string");
	for (size_t i = 0; i < digits.size; i++) {
		unsigned carry = (unsigned)hex_value(digits.data[i]);

		for (size_t k = 0; k < count || carry; k++) {
			carry += decimal[k] * base;
			decimal[k] = (uint8_t)(carry % 10);
			carry /= 10;
			count = MAX(count, k + 1);
		}
	}
	while (count > 0)
		buffer_append_byte(json, (char)('0' + decimal[--count]));
	return 1;
}

static int append_number(struct buffer *json, struct span text)
{
	struct span magnitude = text;

	take_one(&magnitude, "+-");
	if (is_word(magnitude, ".inf", ".Inf", ".INF") || is_word(text, ".nan", ".NaN", ".NAN"))
		return with_hint(fail(EINVAL, "JSON has no number %.*s", SPAN_ARGS(text)),
				 "write \"%.*s\" to keep it as a string", SPAN_ARGS(text));
	if (span_starts_with(text, SPAN("0x")) || span_starts_with(text, SPAN("0o")))
		return append_radix(json, text);
	return append_decimal(json, text);
}

/* Returns 0, having appended nothing, for a string. */
static int append_resolved(struct buffer *json, struct span text)
{
	if (text.size == 0 || span_is(text, "~") || is_word(text, "null", "Null", "NULL"))
		buffer_append(json, SPAN("null"));
	else if (is_word(text, "true", "True", "TRUE"))
		buffer_append(json, SPAN("true"));
	else if (is_word(text, "false", "False", "FALSE"))
		buffer_append(json, SPAN("false"));
	else
		return is_one_of(text.data[0], "0123456789+-.") ? append_number(json, text) : 0;
	return 1;
}

static enum json_type tagged_type(const char *tag)
{
	if (strcmp(tag, CORE_TAG "null") == 0)
		return JSON_NULL;
	if (strcmp(tag, CORE_TAG "bool") == 0)
		return JSON_BOOLEAN;
	if (strcmp(tag, CORE_TAG "int") == 0 || strcmp(tag, CORE_TAG "float") == 0)
		return JSON_NUMBER;
	return JSON_STRING;
}

int yaml_scalar_append(struct buffer *json, struct span text, const char *tag, bool plain)
{
	enum json_type wanted = tag ? tagged_type(tag) : plain ? JSON_ABSENT : JSON_STRING;
	size_t start = json->size;
	int result = wanted == JSON_STRING ? 0 : append_resolved(json, text);

	if (result < 0)
		return result;
	if (result == 0)
		json_append_string(json, text);
	if (tag && !json->failed && json_type(span_after(buffer_span(json), start)) != wanted)
		return fail(EINVAL, "'%.*s' is tagged !!%s, but is not %s", SPAN_ARGS(text),
			    tag + strlen(CORE_TAG), json_type_name(wanted));
	return buffer_check(json);
}
