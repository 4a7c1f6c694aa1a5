/* One test against one value. The value's type decides how the literal is read, as in OSGi. */
#include "base/utf8.h"
#include "model/filter/program.h"
#include "model/fold.h"

size_t filter_space_size(struct span text)
{
	uint32_t code = text.size ? (unsigned char)text.data[0] : 0;

	if (code < 0x80)
		return (code >= '\t' && code <= '\r') || (code >= 0x1C && code <= ' ');

	size_t size = utf8_decode(text, &code);
	bool space = code == 0x1680 || (code >= 0x2000 && code <= 0x200A && code != 0x2007) ||
		     code == 0x2028 || code == 0x2029 || code == 0x205F || code == 0x3000;

	return space ? size : 0;
}

#define END_OF_TEXT UINT32_MAX

static uint32_t take_folded(struct span *text)
{
	uint32_t character = UTF8_REPLACEMENT;
	size_t size;

	while ((size = filter_space_size(*text)))
		*text = span_after(*text, size);
	if (text->size == 0)
		return END_OF_TEXT;
	size = utf8_decode(*text, &character);
	*text = span_after(*text, MAX(size, 1));
	return fold_case(character);
}

static bool approximately_equal(struct span a, struct span b)
{
	uint32_t character;

	do {
		character = take_folded(&a);
		if (character != take_folded(&b))
			return false;
	} while (character != END_OF_TEXT);
	return true;
}

/* The earliest place for each piece leaves the most for the rest, so nothing is tried twice. */
static bool substring_matches(struct span literal, struct span string)
{
	const char *first_star = memchr(literal.data, FILTER_STAR, literal.size);
	const char *last_star = memrchr(literal.data, FILTER_STAR, literal.size);
	struct span prefix = span_between(literal.data, first_star);
	struct span suffix = span_between(last_star + 1, span_end(literal));
	struct span middle = span_between(first_star, last_star), piece;

	if (prefix.size + suffix.size > string.size || !span_starts_with(string, prefix) ||
	    !span_equal(span_after(string, string.size - suffix.size), suffix))
		return false;
	string = span_between(string.data + prefix.size, span_end(string) - suffix.size);
	while (span_split(&middle, FILTER_STAR, &piece)) {
		const char *found = memmem(string.data, string.size, piece.data, piece.size);

		if (!found)
			return false;
		string = span_between(found + piece.size, span_end(string));
	}
	return true;
}

static bool order_passes(const struct filter_node *test, int order)
{
	if (test->kind == FILTER_AT_LEAST)
		return order >= 0;
	return test->kind == FILTER_AT_MOST ? order <= 0 : order == 0;
}

bool filter_test_string(const struct filter_node *test, struct span string)
{
	switch (test->kind) {
	case FILTER_EQUAL:
		return span_equal(string, test->literal);
	case FILTER_SUBSTRING:
		return substring_matches(test->literal, string);
	case FILTER_APPROXIMATE:
		return approximately_equal(string, test->literal);
	default:
		return order_passes(test, span_compare(string, test->literal));
	}
}

bool filter_test_number(const struct filter_node *test, struct span number)
{
	return test->number.size && order_passes(test, json_number_compare(number, test->number));
}

bool filter_test_boolean(const struct filter_node *test, bool boolean)
{
	return test->boolean >= 0 && order_passes(test, boolean - test->boolean);
}
