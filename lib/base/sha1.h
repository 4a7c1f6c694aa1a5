/* SHA-1 of a message that fits one block, which is all that an event's id needs. */
#pragma once

#include <stdint.h>

/* The block, already padded, and the digest are big-endian words in the host's order. */
void sha1_one_block(const uint32_t block[16], uint32_t digest[5]);

/* The same without special instructions, for tests to compare. */
void sha1_one_block_portable(const uint32_t block[16], uint32_t digest[5]);
