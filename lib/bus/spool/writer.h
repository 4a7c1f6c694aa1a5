/* Holding the append lock, and what can be done to the log under it. */
#pragma once

#include "bus/spool/segment.h"

/* A zeroed one holds nothing. */
struct writer {
	struct spool *spool;
	struct head head; /* as it is committed, once writer_begin() has returned */
};

/* Takes the lock, and puts right whatever a crash or a power cut left. */
int writer_begin(struct writer *writer, struct spool *spool, int64_t deadline);
void writer_end(struct writer *writer);
#define AUTO_WRITER __attribute__((cleanup(writer_end)))

/* Brings spool->registry and spool->settings up to date. */
int writer_load(struct writer *writer);

/* Tells every other writer to load those again. Call it before changing them. */
int writer_invalidate(struct writer *writer);

/* Makes spool->segment_fd the active segment's, creating the file if need be. */
int writer_open_segment(struct writer *writer);

/* Seals the active segment, unless it holds no offset, and starts the next. */
int writer_roll(struct writer *writer);

/* mend.c */

struct fault {
	uint64_t position;
	uint64_t size;	     /* of damaged bytes; 0 where events are simply missing */
	uint64_t first_lost; /* offsets; none if the first is above the last */
	uint64_t last_lost;
};

/* Reads a segment that should end before the offset `next` (0: anywhere), and lists its faults. */
int segment_examine(const struct segment *segment, uint64_t next, struct buffer *faults,
		    uint64_t *events);

/* Copies a sealed segment's damaged bytes to damaged/, and puts a blank line for each fault. */
int segment_mend(const struct segment *segment, const struct buffer *faults);

/* retention.c */

/* Rolls and prunes as the settings ask. It cannot fail an append, and at worst warns. */
void retention_apply(struct writer *writer, int64_t now);

/* resume.c: how far into its source each mirror has got. */

/* Marks as duplicates the entries of a batch that are at or below its mark. */
int resume_check(struct writer *writer, struct batch *batch);

/* Before events are pruned: saves, durably, the marks that they hold. */
int resume_save_all(struct writer *writer);
