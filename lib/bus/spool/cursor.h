/* Reading the log, for users of the bus and for the spool itself. */
#pragma once

#include "bus/spool/route.h"

struct log_cursor {
	struct cursor cursor;
	struct read_request request; /* without a selector it takes private topics too */
	struct route route;
	struct scan scan;

	struct piece piece; /* the event last returned */
	bool held;	    /* it has been read, and is still to be looked at */
	bool ended;
	int failure; /* after which it would pass over events, and so does not go on */
	bool admits; /* an event that cannot be matched is given out, as it is owed to a group */
	bool sifts;  /* the selector has a prefilter */
	bool paused; /* the last -EAGAIN was only a pause in a long search */

	/* Checking that no offset is left out. */
	uint64_t expected; /* the next one, or 0 where that is not known */
	struct {
		uint64_t segment;
		uint64_t position;
		uint64_t size;
	} damage; /* passed since the last event */
	bool checked_files;

	int watch_fd;
	bool polls;
	int64_t next_look; /* at whether the path still leads to this bus */
};

/* `flags` are as in struct query. */
int log_open(struct spool *spool, const struct read_request *request, unsigned flags,
	     struct log_cursor **opened);
void log_close(struct log_cursor *cursor);
DEFINE_AUTO(struct log_cursor *, log_close)

/* As cursor_ops has it, but the event is cursor->piece. */
int log_next(struct log_cursor *cursor);

/* The same for the spool's own searches, which neither pause nor stop for what is lost. */
int log_find(struct log_cursor *cursor);

/* Copies the event at an offset. Returns 1, or 0 if it is not there. */
int log_fetch(struct spool *spool, uint64_t offset, tev_event *event);

/* Counts the events that a request would give. */
int log_count(struct spool *spool, const struct read_request *request, uint64_t *count);

/* wake.c */

/* For a cursor that has caught up; `participant` may be NULL. */
int log_prepare_wait(struct log_cursor *cursor, struct participant *participant, struct wake *wake);
