/* Recognising UTF-8, UTF-16 and UTF-32, and turning them into UTF-8. */
#include "codec/encoding.h"
#include "base/utf8.h"
#include "codec/document.h"

#define NOT_UTF8 '\xFF'

static const struct {
	const char *bom;
	struct encoding encoding;
} signatures[] = {
	{ "\xEF\xBB\xBF", { 1, false, 3 } }, { "\xFF\xFE\0\0", { 4, false, 4 } },
	{ "\0\0\xFE\xFF", { 4, true, 4 } },  { "\xFF\xFE", { 2, false, 2 } },
	{ "\xFE\xFF", { 2, true, 2 } },
};

/* Without a BOM, UTF-16 shows by the zeros in its first two characters. */
static bool has_zeros_at(struct span start, size_t zero)
{
	return start.size >= 4 && !start.data[zero] && !start.data[zero + 2] &&
	       start.data[1 - zero] && start.data[3 - zero];
}

bool encoding_detect(struct span start, bool ended, struct encoding *encoding)
{
	for (size_t i = 0; i < ARRAY_SIZE(signatures); i++) {
		struct span bom = { signatures[i].bom, signatures[i].encoding.bom_size };

		if (span_starts_with(start, bom)) {
			*encoding = signatures[i].encoding;
			return true;
		}
		if (!ended && span_starts_with(bom, start))
			return false;
	}
	*encoding = (struct encoding){ .width = 1, .big_endian = has_zeros_at(start, 0) };
	if (encoding->big_endian || has_zeros_at(start, 1))
		encoding->width = 2;
	return true;
}

static uint32_t unit_at(const struct encoding *encoding, const char *at)
{
	uint32_t unit = 0;

	for (size_t i = 0; i < encoding->width; i++)
		unit = unit << 8 | (uint8_t)at[encoding->big_endian ? i : encoding->width - 1 - i];
	return unit;
}

size_t encoding_decode(const struct encoding *encoding, struct span bytes, bool ended,
		       struct buffer *text)
{
	size_t width = encoding->width, used = 0;

	if (width == 1) {
		buffer_append(text, bytes);
		return bytes.size;
	}
	for (; bytes.size - used >= width; used += width) {
		uint32_t character = unit_at(encoding, bytes.data + used);

		if (width == 2 && character >> 10 == 0xD800 >> 10) {
			if (bytes.size - used < 4)
				break;

			uint32_t low = unit_at(encoding, bytes.data + used + 2);

			if (low >> 10 == 0xDC00 >> 10) {
				character = 0x10000 + ((character & 0x3FF) << 10 | (low & 0x3FF));
				used += 2;
			}
		}
		if (character > 0x10FFFF || character >> 11 == 0xD800 >> 11)
			buffer_append_byte(text, NOT_UTF8);
		else
			utf8_append(text, character);
	}
	if (!ended || used == bytes.size)
		return used;
	buffer_append_byte(text, NOT_UTF8);
	return bytes.size;
}

int text_append_decoded(struct buffer *buffer, struct span bytes)
{
	struct encoding encoding;

	encoding_detect(bytes, true, &encoding);
	encoding_decode(&encoding, span_after(bytes, encoding.bom_size), true, buffer);
	return buffer_check(buffer);
}

void text_replace_lone_returns(char *text, size_t size)
{
	for (size_t i = 0; i + 1 < size; i++) {
		char *found = memchr(text + i, '\r', size - 1 - i);

		if (!found)
			return;
		if (found[1] != '\n')
			*found = '\n';
		i = (size_t)(found - text);
	}
}
