/* The inner loop of scanning, skipping and quoting strings: finding the next byte that matters. */
#pragma once

#include <stdbool.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

/* The first quote, backslash, control character or byte above ASCII; or the end. */
static inline const char *json_find_special_portable(const char *at, const char *end)
{
	while (at < end && *at != '"' && *at != '\\' && (signed char)*at >= ' ')
		at++;
	return at;
}

static inline const char *json_find_special(const char *at, const char *end)
{
#ifdef __SSE2__
	for (; end - at >= 16; at += 16) {
		__m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)at);
		int mask = _mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('"')) |
					     _mm_cmpeq_epi8(bytes, _mm_set1_epi8('\\')) |
					     _mm_cmplt_epi8(bytes, _mm_set1_epi8(' ')));

		if (mask)
			return at + (unsigned)__builtin_ctz((unsigned)mask);
	}
#endif
	return json_find_special_portable(at, end);
}

/* Where the string whose opening quote is at `at` ends. */
static inline const char *json_skip_string(const char *at, const char *end)
{
	for (at++;;) {
		at = json_find_special(at, end);
		if (at == end)
			return end;
		if (*at == '"')
			return at + 1;
		at += *at == '\\' && end - at > 1 ? 2 : 1;
	}
}

/* Where the object or array that opens at `at` ends. */
const char *json_skip_nested(const char *at, const char *end);
const char *json_skip_nested_portable(const char *at, const char *end);

static inline bool json_is_space(char byte)
{
	return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t';
}

static inline bool json_is_digit(char byte)
{
	return byte >= '0' && byte <= '9';
}
