/*
 * libtev: publish, observe and handle events. This is the one header to include.
 *
 * Rules that hold throughout:
 *   - A function that can fail returns a negative errno; tev_error_message() then says why.
 *   - Arguments are copied unless a comment says otherwise. Every _free and _close takes NULL.
 *   - An object belongs to one thread at a time unless its comment says that it is thread-safe.
 *   - Times are microseconds since 1970 UTC, and durations are microseconds.
 *   - The library never prints, exits or installs a signal handler.
 */
#ifndef TEV_H
#define TEV_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A timeout that never passes. A timeout of 0 does not wait. */
#define TEV_FOREVER INT64_C(-1)

typedef struct tev_bus tev_bus;
typedef struct tev_event tev_event;
typedef struct tev_publisher tev_publisher;
typedef struct tev_reader tev_reader;
typedef struct tev_selector tev_selector;
typedef struct tev_type tev_type;

/* Qualities of service, as bits. */
enum tev_qos {
	TEV_QOS_TRANSIENT = 1 << 0,  /* stored: survives the death of any process */
	TEV_QOS_PERSISTENT = 1 << 1, /* survives a power cut too */
	TEV_QOS_AT_MOST_ONCE = 1 << 2,
	TEV_QOS_AT_LEAST_ONCE = 1 << 3,
	TEV_QOS_EXACTLY_ONCE = 1 << 4, /* for publishing, by id or dedup key */
	TEV_QOS_IN_ORDER = 1 << 5,
	TEV_QOS_OUT_OF_ORDER = 1 << 6,
};

#pragma GCC visibility push(default)

/* The release of the library in use, such as "1.0.0". */
const char *tev_version(void);

#include <tev/bus.h>
#include <tev/codec.h>
#include <tev/error.h>
#include <tev/event.h>
#include <tev/handler.h>
#include <tev/permission.h>
#include <tev/publisher.h>
#include <tev/reader.h>
#include <tev/selector.h>
#include <tev/stream.h>
#include <tev/type.h>
#include <tev/upkeep.h>

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
