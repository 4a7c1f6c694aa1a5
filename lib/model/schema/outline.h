/*
 * The items of the containers in one JSON value, listed when first asked for. Finding any number
 * of places in the value then walks each container only once.
 */
#pragma once

#include "base/json.h"
#include "base/table.h"

/* An element is its own key. */
struct outline_item {
	struct span key;
	struct span value;
};

/* A zeroed one is ready. Running out of memory is sticky, in `items`. */
struct outline {
	struct table containers;
	struct buffer items;
};

/* Lends a container's items until the next call. A scalar has none. */
const struct outline_item *outline_items(struct outline *outline, struct span container,
					 size_t *count);

/* Both leave it ready for another value. */
void outline_clear(struct outline *outline);
void outline_free(struct outline *outline);
