/* One aggregate, such as "sum:n", and its running total for one group of events. */
#pragma once

#include "stream/sum.h"
#include "stream/value.h"

enum aggregate_function {
	AGGREGATE_SUM,
	AGGREGATE_MEAN,
	AGGREGATE_MIN,
	AGGREGATE_MAX,
	AGGREGATE_FIRST,
	AGGREGATE_LAST,
	AGGREGATE_COLLECT,
	AGGREGATE_PERCENTILE,
};

/* A zeroed one can be released. */
struct aggregate {
	enum aggregate_function function;
	unsigned rank;	    /* of a percentile, in parts per million */
	struct path path;   /* empty for a bare "collect", which takes the whole data */
	struct buffer name; /* of its member in the result */
	bool warned;
};

/* Starts zeroed. */
struct total {
	uint64_t count;
	struct sum sum;
	struct buffer values; /* one, or a list without its brackets */
};

/* Reads FUNCTION:PATH. */
int aggregate_init(struct aggregate *aggregate, struct span text);
void aggregate_release(struct aggregate *aggregate);

/* Its path, if it has one, has been through paths_scan(). */
int aggregate_add(struct aggregate *aggregate, struct total *total, const tev_event *event);

/* Appends the result as JSON. The total is then only good for releasing. */
void aggregate_append(struct buffer *buffer, const struct aggregate *aggregate,
		      struct total *total);

/* The memory that it holds, or will need in order to give its result. */
size_t aggregate_size(const struct aggregate *aggregate, const struct total *total);

void total_release(struct total *total);
