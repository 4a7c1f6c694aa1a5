/* A world of topics small enough to try them all, and random patterns over it. */
#pragma once

#include "unit.h"

/* Those of a, b and c, up to four levels: one name and one level more than a pattern can have. */
#define SMALL_TOPICS 120

static inline const char *small_topic(unsigned number, char text[8])
{
	size_t size = 0;

	for (number++; number > 0; number = (number - 1) / 3) {
		text[size++] = "abc"[(number - 1) % 3];
		text[size++] = '/';
	}
	text[size - 1] = '\0';
	return text;
}

static inline const char *small_pattern(uint64_t *seed, char text[8])
{
	size_t levels = 1 + random_below(seed, 3);

	for (size_t i = 0; i < levels; i++) {
		text[2 * i] = "ab++**"[random_below(seed, i + 1 < levels ? 4 : 6)];
		text[2 * i + 1] = i + 1 < levels ? '/' : '\0';
	}
	return text;
}
