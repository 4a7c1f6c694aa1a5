/* The "text" format: an event on one line, for people. */
#pragma once

#include "model/event.h"

/* A zeroed one is ready. */
struct pretty {
	bool colour;
	size_t topic_width; /* only grows, so that columns settle */
	int64_t second;	    /* the last that was turned into local time */
	char local[32];
	struct buffer path;
	struct buffer scratch;
};

/* Appends the line without its newline. Control characters are always escaped. */
void pretty_append(struct pretty *pretty, struct buffer *buffer, const tev_event *event);

void pretty_release(struct pretty *pretty);
