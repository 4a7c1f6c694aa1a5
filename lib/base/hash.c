#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/hash.h"

uint64_t hash_bytes(const void *bytes, size_t size)
{
	return XXH3_64bits(bytes, size);
}

void hash_wide(const void *bytes, size_t size, uint64_t seed, uint64_t hash[2])
{
	XXH128_hash_t wide = XXH3_128bits_withSeed(bytes, size, seed);

	hash[0] = wide.low64;
	hash[1] = wide.high64;
}
