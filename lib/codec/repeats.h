/* Keys that come twice in one object. */
#pragma once

#include "base/buffer.h"

struct repeat {
	struct span key;   /* the one that does not count */
	struct span later; /* an equal one after it */
};

/* Appends a struct repeat for each, at any depth of valid compact JSON, in order of `key`. */
void json_find_repeats(struct span json, struct buffer *repeats);
