/*
 * A JSON object that is being changed. Only the values on the way to a change are taken apart, each
 * once, so any number of changes costs what their text does. The rest keeps its spelling.
 */
#pragma once

#include "base/json.h"
#include "base/table.h"

struct edit_node {
	struct span key;  /* as JSON; empty in a list */
	struct span text; /* once it is taken apart, only its first byte counts */
	uint64_t number;  /* 0 until it is taken apart */
	uint64_t count;
	struct edit_node *first, *last, *next;
};

struct edit {
	struct edit_node root;
	struct table items; /* by their holder's number, and their name or index */
	uint64_t numbers;
	struct arena storage;
	struct buffer scratch;
};

/* Starts a zeroed one, or starts again. It borrows all text, which must be valid and compact. */
int edit_start(struct edit *edit, struct span object);
void edit_release(struct edit *edit);

/*
 * Puts a value at a path, which is a JSON array of keys; null is a new last element. A value in the
 * way that is of another kind is replaced with `force`; else nothing changes, and it returns 1.
 */
int edit_set(struct edit *edit, struct span path, struct span value, bool force);

/* Whether the object may have a member with this key, which is JSON. */
bool edit_may_have(const struct edit *edit, struct span key);

/* Appends the members, with commas between them and no braces. */
void edit_append_members(struct buffer *buffer, const struct edit *edit);
