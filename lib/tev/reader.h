/* Reading history and live events. Part of <tev.h>: include that. */
#pragma once

/*
 * Makes a reader of what the selector selects (NULL: every public topic). Unless told otherwise
 * it only watches, starts at the present, and goes on for ever. Call the setters, then start it.
 */
int tev_reader_new(tev_reader **reader, tev_bus *bus, const tev_selector *selector);
void tev_reader_free(tev_reader *reader);

/* Starts at this offset; 1 is the start of the bus. */
void tev_reader_set_from(tev_reader *reader, uint64_t offset);

/* With false, it ends at what was the present when it started. */
void tev_reader_set_follow(tev_reader *reader, bool follow);

/* Once this returns, no later event is missed. The first tev_reader_next() calls it if need be. */
int tev_reader_start(tev_reader *reader);

/*
 * Waits for the next event, which stays valid until the next call. Returns 1, 0 at the end of the
 * range, -ETIMEDOUT, or -EINTR if a signal came. Reading can go on after -EUCLEAN (damage was
 * skipped) and -EOVERFLOW (retention removed events before they were read).
 */
int tev_reader_next(tev_reader *reader, const tev_event **event, int64_t timeout_us);

/*
 * For an event loop: after tev_reader_next() with a timeout of 0 has returned -ETIMEDOUT, wait
 * until this descriptor (always the same one) is readable or this much time has passed.
 */
int tev_reader_get_fd(tev_reader *reader);
int64_t tev_reader_get_timeout(tev_reader *reader);
