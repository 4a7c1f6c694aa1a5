/* XXH3, for checksums and hash tables. Stored files depend on its values. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(const void *bytes, size_t size);

/* The two between which it chooses. */
uint64_t hash_bytes_portable(const void *bytes, size_t size);
uint64_t hash_bytes_avx2(const void *bytes, size_t size);

/* 128 bits, where equal hashes are taken for equal texts. */
void hash_wide(const void *bytes, size_t size, uint64_t seed, uint64_t hash[2]);
