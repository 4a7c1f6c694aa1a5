/* Passing over an object or an array by counting its brackets, but for those in strings. */
#include <stddef.h>
#include <stdint.h>

#include "base/json-text.h"

/* A bracket and its brace differ in this one bit. */
#define BRACE_BIT 0x20

static const char *skip_from(const char *at, const char *end, size_t depth)
{
	while (at < end) {
		if (*at == '"') {
			at = json_skip_string(at, end);
			continue;
		}

		int folded = *at++ | BRACE_BIT;

		if (folded == '{')
			depth++;
		else if (folded == '}' && --depth == 0)
			break;
	}
	return at;
}

const char *json_skip_nested_portable(const char *at, const char *end)
{
	return skip_from(at, end, 0);
}

#ifdef __SSE2__
#define BLOCK 32

/* A bit for each byte of a block. */
struct block {
	uint32_t quotes;
	uint32_t brackets;
	uint32_t backslashes;
};

static inline uint32_t bits_equal(__m128i bytes, char wanted)
{
	return (uint32_t)_mm_movemask_epi8(_mm_cmpeq_epi8(bytes, _mm_set1_epi8(wanted)));
}

static inline struct block read_block(const char *at)
{
	struct block block = {};

#pragma GCC unroll 2
	for (int i = 0; i < BLOCK; i += 16) {
		__m128i bytes = _mm_loadu_si128((const __m128i *)(const void *)(at + i));
		__m128i folded = bytes | _mm_set1_epi8(BRACE_BIT);

		block.quotes |= bits_equal(bytes, '"') << i;
		block.brackets |= (bits_equal(folded, '{') | bits_equal(folded, '}')) << i;
		block.backslashes |= bits_equal(bytes, '\\') << i;
	}
	return block;
}

/* Drops the quotes that are escaped. `escaped` says whether the next block's first byte is. */
static inline void drop_escaped(struct block *block, uint32_t *escaped)
{
	uint64_t taken = *escaped;

	for (uint32_t left = block->backslashes; left; left &= left - 1)
		taken |= (uint64_t)(left & -left & ~(uint32_t)taken) << 1;
	block->quotes &= ~(uint32_t)taken;
	*escaped = (uint32_t)(taken >> BLOCK);
}

/* Each bit becomes the parity of those up to it, so quotes become the strings between them. */
static inline uint32_t running_parity(uint32_t bits)
{
#pragma GCC unroll 5
	for (int shift = 1; shift < BLOCK; shift *= 2)
		bits ^= bits << shift;
	return bits;
}

const char *json_skip_nested(const char *at, const char *end)
{
	uint32_t in_string = 0, escaped = 0;
	size_t depth = 0;

	if (end - at < BLOCK)
		return skip_from(at, end, 0);
	for (;; at += BLOCK) {
		/* The last block overlaps the one before, so as not to read past the end. */
		int seen = end - at < BLOCK ? BLOCK - (int)(end - at) : 0;
		struct block block = read_block(at - seen);

		block = (struct block){ block.quotes >> seen, block.brackets >> seen,
					block.backslashes >> seen };
		if (block.backslashes | escaped)
			drop_escaped(&block, &escaped);

		uint32_t strings = running_parity(block.quotes) ^ in_string;

		for (uint32_t left = block.brackets & ~strings; left; left &= left - 1) {
			const char *bracket = at + __builtin_ctz(left);

			depth += (*bracket | BRACE_BIT) == '{' ? 1 : SIZE_MAX;
			if (depth == 0)
				return bracket + 1;
		}
		if (end - at <= BLOCK)
			return end;
		in_string = -(strings >> (BLOCK - 1));
	}
}
#else
const char *json_skip_nested(const char *at, const char *end)
{
	return skip_from(at, end, 0);
}
#endif
