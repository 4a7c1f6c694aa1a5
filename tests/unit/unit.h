/* What every unit test includes. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>
#undef fail /* the library has its own */
#undef fail_msg
#define fail_msg(...) (print_error(__VA_ARGS__), print_error("\n"), _fail(__FILE__, __LINE__))

#include "base/auto.h"
#include "base/buffer.h"
#include "base/error.h"

#define TEST(name) static void name(void **state UNUSED)

/* Asserts that a library call did not fail, and shows why if it did. */
#define assert_ok(call)                                                 \
	do {                                                            \
		if ((call) < 0)                                         \
			fail_msg("%s: %s", #call, tev_error_message()); \
	} while (0)

#define assert_span(actual, text)                                                       \
	do {                                                                            \
		struct span asserted = (actual);                                        \
		if (!span_is(asserted, text))                                           \
			fail_msg("got <%.*s>, wanted <%s>", SPAN_ARGS(asserted), text); \
	} while (0)

/* The path of some outside data, valid until the next call. Skips the test if it is absent. */
static inline const char *shared_path(const char *name)
{
	static char path[4096];
	const char *directory = getenv("TEV_SHARED_DIR");

	snprintf(path, sizeof(path), "%s/%s", directory ? directory : "../../shared", name);
	if (access(path, R_OK) != 0) {
		print_message("# %s is absent (set TEV_SHARED_DIR)\n", path);
		skip();
	}
	return path;
}

/* SplitMix64, so that a property test sees the same cases on every run. */
static inline uint64_t random_below(uint64_t *seed, uint64_t limit)
{
	uint64_t mixed = *seed += UINT64_C(0x9e3779b97f4a7c15);

	mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94d049bb133111eb);
	return (mixed ^ (mixed >> 31)) % limit;
}
