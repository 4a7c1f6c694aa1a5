/* Comparing text whatever its letter case, and whatever the process's locale. */
#pragma once

#include <stdint.h>

uint32_t fold_case_beyond_ascii(uint32_t character);

static inline uint32_t fold_case(uint32_t character)
{
	if (character < 0x80)
		return character - 'A' < 26 ? character | 0x20 : character;
	return fold_case_beyond_ascii(character);
}
