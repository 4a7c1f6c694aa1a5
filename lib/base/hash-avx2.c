/* XXH3 once more, compiled for AVX2. Its values are the same. */
#include "base/cpu.h"
#include "base/hash.h"

#ifdef HAVE_X86_FEATURES
#pragma GCC target("avx2")
#define XXH_INLINE_ALL
#include <xxhash.h>

__attribute__((flatten)) uint64_t hash_bytes_avx2(const void *bytes, size_t size)
{
	return XXH3_64bits(bytes, size);
}
#endif
