/* XXH3, for checksums and hash tables. Stored files depend on its values. */
#pragma once

#include <stddef.h>
#include <stdint.h>

uint64_t hash_bytes(const void *bytes, size_t size);
