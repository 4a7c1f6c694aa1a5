/* Numbers are worked on as the decimal digits that they were written in, so nothing is rounded. */

#include <inttypes.h>

#include "base/table.h"
#include "base/utf8.h"
#include "model/fold.h"
#include "model/schema/value.h"

#define EXPONENT_MAX (INT64_MAX / 100)

/* digits × 10^exponent. The digits may have a point among them, and no zero at either end. */
struct decimal {
	struct span digits; /* empty for zero */
	int64_t exponent;
};

static int64_t read_exponent(const char *at, const char *end)
{
	bool negative = at < end && *at == '-';
	int64_t exponent = 0;

	for (; at < end; at++)
		if (*at >= '0' && exponent < EXPONENT_MAX)
			exponent = exponent * 10 + (*at - '0');
	return negative ? -exponent : exponent;
}

static struct decimal decimal_of(struct span number)
{
	const char *first = number.data;
	const char *end = first;
	const char *point = NULL;
	int64_t exponent = 0;

	for (; end < span_end(number) && (*end | 0x20) != 'e'; end++)
		if (*end == '.')
			point = end;
	if (end < span_end(number))
		exponent = read_exponent(end + 1, span_end(number));
	if (point)
		exponent -= end - point - 1;
	while (first < end && *first <= '0')
		first++;
	for (; first < end && end[-1] <= '0'; end--)
		exponent += end[-1] == '0';
	return (struct decimal){ span_between(first, end), first < end ? exponent : 0 };
}

bool number_is_whole(struct span number)
{
	for (size_t i = 0; i < number.size; i++)
		if (number.data[i] == '.' || number.data[i] > '9')
			return decimal_of(number).exponent >= 0;
	return true;
}

uint64_t number_low_bits(struct span number)
{
	struct decimal decimal = decimal_of(number);
	uint64_t bits = 0;

	for (size_t i = 0; i < decimal.digits.size; i++)
		if (decimal.digits.data[i] != '.')
			bits = bits * 10 + (uint64_t)(decimal.digits.data[i] - '0');
	for (int64_t i = 0; i < decimal.exponent && bits; i++)
		bits *= 10;
	return number.data[0] == '-' ? -bits : bits;
}

/* Long division that keeps only the remainder. Both have `size` digits, the first of them spare. */
struct division {
	int8_t divisor[DIVISOR_DIGITS_MAX + 1];
	int8_t remainder[DIVISOR_DIGITS_MAX + 1];
	size_t size;
};

static void bring_down(struct division *division, int digit)
{
	int8_t *remainder = division->remainder;

	memmove(remainder, remainder + 1, division->size - 1);
	remainder[division->size - 1] = (int8_t)digit;
	while (memcmp(remainder, division->divisor, division->size) >= 0) {
		int borrow = 0;

		for (size_t i = division->size; i-- > 0;) {
			int difference = remainder[i] - division->divisor[i] - borrow;

			borrow = difference < 0;
			remainder[i] = (int8_t)(difference + 10 * borrow);
		}
	}
}

bool number_is_multiple(struct span number, struct span divisor)
{
	static const int8_t zero[DIVISOR_DIGITS_MAX + 1];
	struct decimal above = decimal_of(number);
	struct decimal below = decimal_of(divisor);
	struct division division = { .size = 1 };
	int64_t zeros = above.exponent - below.exponent;

	if (above.digits.size == 0)
		return true;
	if (zeros < 0)
		return false;
	for (size_t i = 0; i < below.digits.size; i++)
		if (below.digits.data[i] != '.')
			division.divisor[division.size++] = (int8_t)(below.digits.data[i] - '0');
	for (size_t i = 0; i < above.digits.size; i++)
		if (above.digits.data[i] != '.')
			bring_down(&division, above.digits.data[i] - '0');

	/* Zeros only supply twos and fives, of which the divisor has under four for each digit. */
	for (zeros = MIN(zeros, 4 * (int64_t)division.size); zeros > 0; zeros--)
		bring_down(&division, 0);
	return memcmp(division.remainder, zero, division.size) == 0;
}

static void append_canonical_number(struct buffer *buffer, struct span number)
{
	struct decimal decimal = decimal_of(number);

	if (decimal.digits.size && number.data[0] == '-')
		buffer_append_byte(buffer, '-');
	for (size_t i = 0; i < decimal.digits.size; i++)
		if (decimal.digits.data[i] != '.')
			buffer_append_byte(buffer, decimal.digits.data[i]);
	buffer_append_byte(buffer, decimal.exponent < 0 ? '/' : '*');
	buffer_append_unsigned(buffer, (uint64_t)imaxabs(decimal.exponent));
}

/* Escapes no more than it must, so that a string without escapes is its own canonical form. */
static void append_canonical_text(struct buffer *buffer, struct span text)
{
	buffer_append_byte(buffer, '"');
	for (size_t i = 0; i < text.size; i++) {
		if (text.data[i] == '"' || text.data[i] == '\\')
			buffer_append_byte(buffer, '\\');
		buffer_append_byte(buffer, text.data[i]);
	}
	buffer_append_byte(buffer, '"');
}

static void append_canonical_object(struct buffer *buffer, struct span object,
				    struct buffer *scratch)
{
	AUTO_TABLE struct table members = { .value_size = sizeof(struct span) };

	JSON_EACH_MEMBER (member, object) {
		struct span *value = table_insert(&members, json_text(member.key, scratch));

		if (!value) {
			buffer->failed = true;
			return;
		}
		*value = member.value;
	}
	table_sort(&members);
	buffer_append_byte(buffer, '{');
	TABLE_EACH (entry, &members) {
		append_canonical_text(buffer, entry->key);
		value_append_canonical(buffer, *(struct span *)entry->value);
		buffer_append_byte(buffer, ',');
	}
	buffer_append_byte(buffer, '}');
}

void value_append_canonical(struct buffer *buffer, struct span value)
{
	AUTO_BUFFER struct buffer scratch = { 0 };

	switch (json_type(value)) {
	case JSON_NUMBER:
		append_canonical_number(buffer, value);
		break;
	case JSON_STRING:
		append_canonical_text(buffer, json_text(value, &scratch));
		break;
	case JSON_ARRAY:
		buffer_append_byte(buffer, '[');
		JSON_EACH_ELEMENT (element, value) {
			value_append_canonical(buffer, element.value);
			buffer_append_byte(buffer, ',');
		}
		buffer_append_byte(buffer, ']');
		break;
	case JSON_OBJECT:
		append_canonical_object(buffer, value, &scratch);
		break;
	default:
		buffer_append(buffer, value);
	}
	buffer->failed |= scratch.failed;
}

void value_append_folded(struct buffer *buffer, struct span scalar)
{
	AUTO_BUFFER struct buffer scratch = { 0 };
	struct span text = json_text(scalar, &scratch);
	uint32_t character;
	size_t size;

	for (; text.size && (size = utf8_decode(text, &character)); text = span_after(text, size))
		utf8_append(buffer, fold_case(character));
	buffer->failed |= scratch.failed;
}
