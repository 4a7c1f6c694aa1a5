/* replay --trace: an event, all that led to it, and all that it led to. */
#pragma once

#include "base/table.h"
#include "cli/command.h"

struct trace_node {
	const char *id;
	tev_event *event; /* NULL for a cause that the bus does not hold */
	bool follows;	  /* it is the traced event, or among its effects */

	/* For drawing. */
	struct buffer effects; /* of struct trace_node * */
	bool has_cause;
	bool drawn;
};

struct trace {
	struct table nodes; /* by id */
	struct trace_node *traced;
	struct buffer ordered; /* of struct trace_node *: the missing, then by offset */
};

/* Returns the exit code. */
int trace_run(const struct cli_arguments *arguments);

/* The event's `causes`, as JSON. */
static inline struct span trace_causes(const tev_event *event)
{
	return span_of(event ? tev_event_get_json(event, "causes") : NULL);
}

/* Appends the nodes as a tree, for people. */
int trace_draw(struct trace *trace, bool colour, struct buffer *text);
