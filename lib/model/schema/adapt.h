/* What the parts of adapting share. Each replaces `*value`, and fails only for lack of room. */
#pragma once

#include "model/schema/node.h"

/* `wrapped`: the value is the item of a list that was made for it, and gets no second one. */
int adapt(struct schema_run *run, const struct node *node, struct span *value, bool wrapped);

/* The same, by the quickest way that the node allows. */
int adapt_whole(struct schema_run *run, const struct node *node, struct span *value);

/* The items of an object or an array, and its defaults. */
int adapt_container(struct schema_run *run, const struct node *node, struct span *value,
		    bool wrapped);

/* For a value of the wrong type. Returns 1 if it has become a list of one. */
int convert_type(struct schema_run *run, const struct node *node, struct span *value, bool wrapped);
int convert_to_choice(struct schema_run *run, const struct choices *choices, struct span *value);

/* Makes what was built since `start` the value. */
int run_keep_built(struct schema_run *run, size_t start, struct span *value);

static inline bool value_is_scalar(struct span value)
{
	return json_type(value) > JSON_NULL && json_type(value) < JSON_ARRAY;
}

/* The scalar in a list of one, or else the value itself. */
static inline struct span value_unwrap(struct span value)
{
	struct json_item element = json_items(value, JSON_ARRAY);

	if (json_next_element(&element) && element.value.size + 2 == value.size &&
	    value_is_scalar(element.value))
		return element.value;
	return value;
}
