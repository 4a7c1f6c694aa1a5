/* Topics and patterns. The checks fail with a position and, where one is known, the fix. */
#pragma once

#include "base/buffer.h"

int topic_check(struct span topic);
int pattern_check(struct span pattern);

/* Whether it is a valid topic that is ASCII and not private, as nearly all are. Quick. */
bool topic_is_plain(struct span text);

/* A glob is a topic with "*" (any text within a level) and "**" (any text) anywhere in it. */
int glob_check(struct span glob);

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

/* The rest take only what is valid. A topic is also a pattern, which matches itself alone. */

bool pattern_matches(struct span pattern, struct span topic);
bool glob_matches(struct span glob, struct span topic);

/* Whether `wide` matches every topic that `narrow` does. */
bool pattern_covers(struct span wide, struct span narrow);

/* Whether some topic matches both. If so, and `both` is not NULL, appends the pattern of those. */
bool pattern_intersect(struct span a, struct span b, struct buffer *both);

/* Whether every topic that `narrow` matches is matched by at least one of several patterns. */
bool patterns_cover(const struct span *patterns, size_t count, struct span narrow);

/* Appends a pattern that matches all that the glob does, and as little else as a pattern can. */
void glob_append_pattern(struct buffer *buffer, struct span glob);
