/* Lower-case hexadecimal. */
#pragma once

#include <endian.h>

#include "base/span.h"

/* A digit's value, in either case, or -1. */
static inline int hex_value(char digit)
{
	if (digit >= '0' && digit <= '9')
		return digit - '0';
	digit = (char)(digit | 0x20);
	return digit >= 'a' && digit <= 'f' ? digit - 'a' + 10 : -1;
}

/* The eight digits of a number, the first in the highest byte, made without a branch. */
static inline uint64_t hex_digits(uint32_t number)
{
	uint64_t spread = number;

	spread = (spread | spread << 16) & UINT64_C(0x0000FFFF0000FFFF);
	spread = (spread | spread << 8) & UINT64_C(0x00FF00FF00FF00FF);
	spread = (spread | spread << 4) & UINT64_C(0x0F0F0F0F0F0F0F0F);

	uint64_t letters =
		(spread + UINT64_C(0x0606060606060606)) >> 4 & UINT64_C(0x0101010101010101);

	return spread + UINT64_C(0x3030303030303030) + letters * ('a' - '9' - 1);
}

/* Without a NUL. */
static inline void hex_format(uint32_t number, char text[8])
{
	uint64_t digits = htobe64(hex_digits(number));

	memcpy(text, &digits, sizeof(digits));
}
