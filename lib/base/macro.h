/* Small helpers that every file uses. */
#pragma once

#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define UNUSED __attribute__((unused))
#define PRINTF(format_index, first) __attribute__((format(printf, format_index, first)))

/* Makes a symbol visible outside its binary. What <tev.h> declares is already. */
#define EXPORT __attribute__((visibility("default")))

/* `AUTO(tev_event_free) tev_event *event = NULL;` frees at the end of the scope. */
#define AUTO(function) __attribute__((cleanup(function##_auto)))

/* Lets AUTO() use a function that frees a pointer. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `type` is a type. */
#define DEFINE_AUTO(type, function)                        \
	static inline void function##_auto(type *variable) \
	{                                                  \
		if (*variable)                             \
			function(*variable);               \
	}
/* NOLINTEND(bugprone-macro-parentheses) */

/* Hands over a pointer or a descriptor, so that its cleanup does nothing. */
#define TAKE(pointer)                                \
	__extension__({                              \
		__typeof__(pointer) taken = pointer; \
		(pointer) = NULL;                    \
		taken;                               \
	})

static inline int take_fd(int *fd)
{
	int taken = *fd;

	*fd = -1;
	return taken;
}

/* Closes a descriptor unless it is negative, and makes it so. Leaves errno alone. */
static inline void close_fd(int *fd)
{
	int saved = errno;

	if (*fd >= 0)
		close(take_fd(fd));
	errno = saved;
}

static inline void free_pointer(void *variable)
{
	free(*(void **)variable);
}

#define AUTO_FREE __attribute__((cleanup(free_pointer)))
#define AUTO_CLOSE __attribute__((cleanup(close_fd)))
