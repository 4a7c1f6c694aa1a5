/* XXH3, for checksums and hash tables. Stored files depend on its values. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(const void *bytes, size_t size);

/* 128 bits, where equal hashes are taken for equal texts. */
void hash_wide(const void *bytes, size_t size, uint64_t seed, uint64_t hash[2]);
