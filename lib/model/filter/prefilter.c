/*
 * Rejects events without parsing them, by a needle: text that a string in the data must hold.
 * The needle has no character with a short escape (\n, \", \/), so JSON can hide it in just one
 * way, as \uXXXX. Data that has neither the needle nor a "\u" cannot match.
 */
#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include "model/filter/program.h"

/* Long enough to be rare, and short enough that a near miss at every byte stays cheap. */
#define NEEDLE_SIZE_MAX 32

static bool is_written_plainly(char byte)
{
	return (unsigned char)byte >= ' ' && byte != '"' && byte != '\\' && byte != '/' &&
	       byte != FILTER_STAR;
}

static struct span longest_plain_run(struct span text)
{
	struct span best = { text.data, 0 };

	for (size_t start = 0, at = 0; at < text.size; at++) {
		if (!is_written_plainly(text.data[at]))
			start = at + 1;
		else if (at + 1 - start > best.size)
			best = (struct span){ text.data + start, at + 1 - start };
	}
	return best;
}

/* A number has many spellings, and the topic and the envelope lie outside the data. */
static bool needs_string_in_data(const struct filter_node *node)
{
	return node->required && (node->kind == FILTER_EQUAL || node->kind == FILTER_SUBSTRING) &&
	       node->number.size == 0 && node->boolean < 0 &&
	       node->key.field == EVENT_FIELD_COUNT && !node->key.may_be_topic;
}

void filter_choose_needle(struct filter *filter)
{
	struct span best = SPAN("");

	for (uint32_t i = 0; i < filter->node_count; i++) {
		if (!needs_string_in_data(&filter->nodes[i]))
			continue;

		struct span run = longest_plain_run(filter->nodes[i].literal);

		if (run.size > best.size)
			best = run;
	}
	best.size = MIN(best.size, NEEDLE_SIZE_MAX);
	filter->needle = best;
}

static bool is_candidate(struct span needle, struct span rest)
{
	return (rest.data[0] == needle.data[0] && span_starts_with(rest, needle)) ||
	       span_starts_with(rest, SPAN("\\u"));
}

#ifdef __SSE2__
static __m128i bytes_equal(const char *at, __m128i wanted)
{
	return _mm_cmpeq_epi8(_mm_loadu_si128((const void *)at), wanted);
}

/* Drops the front of the text, 16 bytes a step, up to a candidate or to a tail that is too short.
 */
static struct span skip_quickly(struct span needle, struct span text)
{
	const __m128i first = _mm_set1_epi8(needle.data[0]), backslash = _mm_set1_epi8('\\');
	const __m128i last = _mm_set1_epi8(needle.data[needle.size - 1]);

	for (; text.size >= needle.size + 16; text = span_after(text, 16)) {
		__m128i ends = _mm_and_si128(bytes_equal(text.data, first),
					     bytes_equal(text.data + needle.size - 1, last));
		unsigned hits = (unsigned)_mm_movemask_epi8(
			_mm_or_si128(ends, bytes_equal(text.data, backslash)));

		for (; hits; hits &= hits - 1) {
			struct span rest = span_after(text, (size_t)__builtin_ctz(hits));

			if (is_candidate(needle, rest))
				return rest;
		}
	}
	return text;
}
#else
static struct span skip_quickly(struct span needle UNUSED, struct span text)
{
	return text;
}
#endif

const char *filter_find_candidate(const struct filter *filter, struct span text)
{
	struct span needle = filter->needle;

	if (needle.size == 0)
		return text.data;
	for (text = skip_quickly(needle, text); text.size; text = span_after(text, 1))
		if (is_candidate(needle, text))
			return text.data;
	return NULL;
}
