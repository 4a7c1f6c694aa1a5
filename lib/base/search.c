#include "base/search.h"
#include "base/cpu.h"
#include "base/macro.h"

/* Searching this much at a time, neither search runs far past what the other has found. */
#define WINDOW ((size_t)256)

static const char *find_in_window(struct span text, struct span wanted)
{
	return memmem(text.data, MIN(text.size, WINDOW + wanted.size - 1), wanted.data,
		      wanted.size);
}

const char *search_json_portable(struct span text, struct span needle)
{
	for (; text.size; text = span_after(text, MIN(text.size, WINDOW))) {
		const char *found = find_in_window(text, needle);
		const char *escape = find_in_window(text, SPAN("\\u"));

		if (found || escape)
			return found && escape ? MIN(found, escape) : found ? found : escape;
	}
	return NULL;
}

#ifdef HAVE_X86_FEATURES
#include <immintrin.h>

#define BLOCK 32

static inline bool starts_here(struct span rest, struct span needle)
{
	return span_starts_with(rest, needle) || span_starts_with(rest, SPAN("\\u"));
}

TARGET("avx2") static inline __m256i bytes_equal(const char *at, char wanted)
{
	return _mm256_cmpeq_epi8(_mm256_loadu_si256((const void *)at), _mm256_set1_epi8(wanted));
}

/* Looks closer only where three of the needle's bytes are in their places. */
TARGET("avx2") static const char *search_avx2(struct span text, struct span needle)
{
	const size_t middle = needle.size / 2, last = needle.size - 1;
	const char probes[] = { needle.data[0], needle.data[middle], needle.data[last] };
	const char *final = span_end(text) - last - BLOCK;

	for (const char *at = text.data;; at += BLOCK) {
		/* The final block overlaps the one before, so as not to read past the end. */
		at = at < final ? at : final;

		__m256i likely = bytes_equal(at, probes[0]) & bytes_equal(at + middle, probes[1]) &
				 bytes_equal(at + last, probes[2]);
		unsigned hits = (unsigned)_mm256_movemask_epi8(likely | bytes_equal(at, '\\'));

		for (; hits; hits &= hits - 1) {
			const char *hit = at + __builtin_ctz(hits);

			if (starts_here(span_between(hit, span_end(text)), needle))
				return hit;
		}
		if (at == final)
			return memmem(final + BLOCK, last, "\\u", 2);
	}
}
#endif

const char *search_json(struct span text, struct span needle)
{
#ifdef HAVE_X86_FEATURES
	if (text.size >= needle.size + BLOCK && cpu_has(AVX2))
		return search_avx2(text, needle);
#endif
	return search_json_portable(text, needle);
}
