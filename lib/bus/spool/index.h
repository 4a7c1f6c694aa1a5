/*
 * A segment's index is a tree of summaries, written bottom-up into a file that only grows. A leaf
 * sums up a block of lines; sixteen nodes in a row get a parent; sealing adds one root over all.
 * So a search, or a count, reads a few nodes of each segment, whatever they hold.
 *
 * It is only a cache. Where it is missing or wrong, the lines themselves are read.
 */
#pragma once

#include "base/table.h"
#include "bus/spool/segment.h"

/* A leaf is written once this much is not covered. */
#define INDEX_BLOCK (128 * KIB)

enum summary_flag {
	SUMMARY_KEYED = 1 << 0,	    /* some line has a dedup key */
	SUMMARY_RESUMED = 1 << 1,   /* or a resume mark */
	SUMMARY_DAMAGED = 1 << 2,   /* or is not whole */
	SUMMARY_NO_TOPICS = 1 << 3, /* too many to list: ask the children */
};

/* A node is its topics, then this. It is known by where it ends; its last child ends before it. */
struct summary {
	uint64_t start; /* the bytes of the segment that it covers */
	uint64_t end;
	uint64_t first; /* offsets */
	uint64_t last;
	uint64_t count;
	uint64_t unhandled;
	int64_t earliest; /* of `time`, which a clock that steps can put in any order */
	int64_t latest;
	int64_t earliest_occurred; /* of `created`, else `time` */
	int64_t latest_occurred;
	uint64_t flags;

	uint64_t level;
	uint64_t rank;	   /* how many of this level are in a row, with this one */
	uint64_t previous; /* the node that covers what lies before `start`, or 0 */
	uint64_t topics_size;
	uint64_t topics_checksum;
	uint64_t checksum;
};

/* Adding up events, or summaries, in any order. Starts as TALLY_EMPTY. */
struct tally {
	struct summary summary;
	struct table topics; /* of struct topic_info, without its topic */
	bool failed;
};

#define TALLY_EMPTY ((struct tally){ .topics.value_size = sizeof(struct topic_info) })

void tally_add_summary(struct tally *tally, const struct summary *summary);
void tally_add_topic(struct tally *tally, const struct topic_info *topic);
void tally_add_event(struct tally *tally, const struct topic_info *event, int64_t occurred,
		     unsigned flags);
void tally_add_piece(struct tally *tally, const struct piece *piece);
void tally_clear(struct tally *tally);

static inline void tally_free(struct tally *tally)
{
	table_free(&tally->topics);
}
#define AUTO_TALLY __attribute__((cleanup(tally_free)))

/* A node's topics, as they are stored. topics_next() takes one off the front. */
void topics_append(struct buffer *bytes, const struct table *topics);
bool topics_next(struct span *bytes, struct topic_info *topic);

/* An open index file. */
struct index {
	int fd;
	struct buffer topics;
};

void index_close(struct index *index);
#define AUTO_INDEX __attribute__((cleanup(index_close)))

/* Both are false unless it is whole. The topics last until the next call. */
bool index_read_summary(struct index *index, uint64_t node, struct summary *summary);
bool index_read_topics(struct index *index, uint64_t node, const struct summary *summary,
		       struct span *topics);

static inline uint64_t index_last_child(uint64_t node, const struct summary *summary)
{
	return node - sizeof(*summary) - summary->topics_size;
}

/* Writing, under the append lock. These update the head's account of the index, and cannot fail. */

/* Covers the active segment. `newest` sums up its lines from `newest_start` on, and is used up. */
void index_extend(struct spool *spool, struct head *head, struct tally *newest,
		  uint64_t newest_start);
void index_seal(struct spool *spool, struct head *head);

/* Makes the index of a sealed segment anew. It needs no lock. */
int index_rebuild(const struct segment *segment);

/* Reading */

enum verdict {
	VERDICT_DONE, /* nothing under it is wanted, or the summary was enough */
	VERDICT_OPEN, /* ask about its children; for a leaf, the same as VERDICT_READ */
	VERDICT_READ,
};

/* Is shown a segment from its end to its start, as nodes and as ranges of lines. */
struct walker {
	enum verdict (*judge)(struct walker *walker, struct index *index, uint64_t node,
			      const struct summary *summary);
	int (*read)(struct walker *walker, const struct segment *segment, uint64_t start,
		    uint64_t end);

	bool strict; /* in: do not rebuild an index that is wrong */
	bool broken; /* out: it was */
};

int index_walk(const struct segment *segment, struct walker *walker);

/* Adds up a segment, with the topics that the selector admits (NULL: all) if `topics` is set. */
int index_tally(const struct segment *segment, bool topics, const tev_selector *selector,
		struct tally *tally);

struct range {
	uint64_t start;
	uint64_t end;
};

/*
 * Replaces `ranges` with the parts from `start` on that may hold what is asked for, the last one
 * first. `flags`, unless 0, asks for lines with one of those SUMMARY_ marks.
 */
int index_plan(const struct segment *segment, const struct read_request *request, unsigned flags,
	       uint64_t start, struct buffer *ranges);
