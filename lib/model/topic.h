/* Topics and patterns. The checks fail with a position and, where one is known, the fix. */
#pragma once

#include "base/buffer.h"

int topic_check(struct span topic);
int pattern_check(struct span pattern);

/* Both must be valid. */
bool pattern_matches(struct span pattern, struct span topic);

static inline bool topic_is_private(struct span topic)
{
	return topic.size > 0 && topic.data[0] == '.';
}

/* Where the bus's own events go, and users cannot publish. */
static inline bool topic_is_reserved(struct span topic)
{
	return span_is(topic, ".tev") || span_starts_with(topic, SPAN(".tev/"));
}

/* Appends any text as one token: what a token cannot hold becomes "_", and so does nothing. */
int topic_append_token(struct buffer *buffer, struct span text);
