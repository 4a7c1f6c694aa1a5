/* FIPS 180-4. Written here since loading a crypto library would triple a one-shot publish. */
#include <string.h>

#include "base/cpu.h"
#include "base/sha1.h"

static const uint32_t initial[5] = { 0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0 };

static uint32_t rotate(uint32_t word, int bits)
{
	return word << bits | word >> (32 - bits);
}

static uint32_t mix(int round, uint32_t b, uint32_t c, uint32_t d)
{
	if (round < 20)
		return ((b & c) | (~b & d)) + 0x5A827999;
	if (round < 40)
		return (b ^ c ^ d) + 0x6ED9EBA1;
	if (round < 60)
		return ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC;
	return (b ^ c ^ d) + 0xCA62C1D6;
}

void sha1_one_block_portable(const uint32_t block[16], uint32_t digest[5])
{
	uint32_t a = initial[0], b = initial[1], c = initial[2], d = initial[3], e = initial[4];
	uint32_t words[16];

	memcpy(words, block, sizeof(words));
#pragma GCC unroll 80
	for (int i = 0; i < 80; i++) {
		if (i >= 16)
			words[i % 16] = rotate(words[(i - 3) % 16] ^ words[(i - 8) % 16] ^
						       words[(i - 14) % 16] ^ words[i % 16],
					       1);

		uint32_t next = rotate(a, 5) + mix(i, b, c, d) + e + words[i % 16];

		e = d;
		d = c;
		c = rotate(b, 30);
		b = a;
		a = next;
	}
	digest[0] = initial[0] + a;
	digest[1] = initial[1] + b;
	digest[2] = initial[2] + c;
	digest[3] = initial[3] + d;
	digest[4] = initial[4] + e;
}

#ifdef HAVE_X86_FEATURES
#include <immintrin.h>

#define WITH_SHA __attribute__((target("sha,sse4.1")))

/* The instructions want the first word in the highest lane. */
WITH_SHA static inline __m128i reverse_words(__m128i words)
{
	return _mm_shuffle_epi32(words, 0x1B);
}

WITH_SHA static inline __m128i four_rounds(int step, __m128i state, __m128i words)
{
	switch (step / 5) {
	case 0:
		return _mm_sha1rnds4_epu32(state, words, 0);
	case 1:
		return _mm_sha1rnds4_epu32(state, words, 1);
	case 2:
		return _mm_sha1rnds4_epu32(state, words, 2);
	default:
		return _mm_sha1rnds4_epu32(state, words, 3);
	}
}

WITH_SHA static void one_block_accelerated(const uint32_t block[16], uint32_t digest[5])
{
	const __m128i first_state = reverse_words(_mm_loadu_si128((const __m128i *)initial));
	const __m128i first_e = _mm_set_epi32((int)initial[4], 0, 0, 0);
	__m128i state = first_state, previous = first_state, words[4];

#pragma GCC unroll 20
	for (int i = 0; i < 20; i++) {
		__m128i *current = &words[i % 4];

		if (i < 4)
			*current = reverse_words(_mm_loadu_si128((const __m128i *)block + i));
		else
			*current = _mm_sha1msg2_epu32(
				_mm_sha1msg1_epu32(*current, words[(i + 1) % 4]) ^
					words[(i + 2) % 4],
				words[(i + 3) % 4]);

		__m128i input = i == 0 ? _mm_add_epi32(first_e, *current)
				       : _mm_sha1nexte_epu32(previous, *current);

		previous = state;
		state = four_rounds(i, state, input);
	}
	_mm_storeu_si128((__m128i *)digest, reverse_words(_mm_add_epi32(state, first_state)));
	digest[4] = (uint32_t)_mm_extract_epi32(_mm_sha1nexte_epu32(previous, first_e), 3);
}
#endif

void sha1_one_block(const uint32_t block[16], uint32_t digest[5])
{
#ifdef HAVE_X86_FEATURES
	if (cpu_has(SHA)) {
		one_block_accelerated(block, digest);
		return;
	}
#endif
	sha1_one_block_portable(block, digest);
}
