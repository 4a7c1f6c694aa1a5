/* One FIELD argument, parsed. */
#pragma once

#include "base/buffer.h"

/* Starts as { .text }. */
struct field {
	const char *text;
	struct buffer
		path; /* a JSON array: a string for each key, and null for []; empty for {…} */
	struct buffer value;
	unsigned depth;
};

static inline void field_release(struct field *field)
{
	buffer_free(&field->path);
	buffer_free(&field->value);
}

#define AUTO_FIELD __attribute__((cleanup(field_release)))

/* Without `reading`, the file of k@=FILE is left alone, and the value stays empty. */
int field_parse(struct field *field, bool reading);
