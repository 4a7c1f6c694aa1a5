/*
 * Saying what does not fit. A value's path is worked out from its address once it is at fault, so
 * that checking a good one keeps no track of where it is.
 */

#include "base/utf8.h"
#include "model/schema/node.h"

#define QUOTED_MAX 80
#define PATH_SHOWN_MAX 300

/* Cuts what follows `start` to about `limit` bytes, between two characters. */
static void shorten(struct buffer *text, size_t start, size_t limit)
{
	if (text->size - start <= limit)
		return;
	text->size = start + utf8_valid_size((struct span){ text->data + start, limit });
	buffer_append_text(text, "...");
}

/* Many faults may lie under one long key, so no more of it is read than will be shown. */
static void append_step(struct buffer *path, struct span key, size_t index)
{
	if (path->size > PATH_SHOWN_MAX)
		return;
	if (path->size)
		buffer_append_byte(path, '.');
	if (key.size > PATH_SHOWN_MAX * strlen("\\u0000"))
		buffer_append_bytes(path, key.data + 1, PATH_SHOWN_MAX + 1);
	else if (key.size > 2)
		json_append_unquoted(path, key);
	else if (key.size)
		buffer_append(path, key);
	else
		buffer_append_unsigned(path, index);
}

/* The target is a value or a key. */
static void find_path(struct schema_run *run, struct span target, struct buffer *path,
		      struct buffer *indexes)
{
	for (struct span at = run->root; at.data < target.data;) {
		size_t count, index = 0;
		const struct outline_item *items = outline_items(&run->outline, at, &count);

		for (size_t end = count; index < end;) {
			size_t middle = index + (end - index) / 2;

			if (span_end(items[middle].value) > target.data)
				end = middle;
			else
				index = middle + 1;
		}
		if (index == count)
			return;
		append_step(path, json_type(at) == JSON_OBJECT ? items[index].key : SPAN(""),
			    index);
		BUFFER_PUSH(indexes, index);
		at = items[index].value;
	}
}

/* Reports "PATH: WHAT", and frees `what`. */
static int report(struct schema_run *run, const char *keyword, struct span value, struct span key,
		  struct buffer *what)
{
	AUTO_BUFFER struct buffer path = { 0 }, indexes = { 0 }, message = { 0 };
	struct schema_fault fault = { .keyword = keyword, .value = value };

	run->faulty = true;
	find_path(run, value, &path, &indexes);
	if (key.size)
		append_step(&path, key, 0);
	shorten(&path, 0, PATH_SHOWN_MAX);
	fault.path = buffer_span(&path);
	fault.indexes = BUFFER_ITEMS(&indexes, size_t);
	fault.depth = BUFFER_COUNT(&indexes, size_t);
	buffer_printf(&message, "%.*s%s%s", SPAN_ARGS(fault.path), path.size ? ": " : "",
		      buffer_text(what));
	fault.message = buffer_text(&message);
	message.failed |=
		path.failed || indexes.failed || run->outline.items.failed || what->failed;
	buffer_free(what);
	if (message.failed)
		return fail_memory();
	if (run->visit)
		return run->visit(&fault, run->userdata);
	error_set(-1, "%s", fault.message);
	return STOP;
}

int reject(struct schema_run *run, const char *keyword, struct span value, struct span key,
	   const char *format, ...)
{
	struct buffer what = { 0 };
	va_list arguments;

	if (run->quiet)
		return STOP;
	va_start(arguments, format);
	buffer_vprintf(&what, format, arguments);
	va_end(arguments);
	return report(run, keyword, value, key, &what);
}

int reject_value(struct schema_run *run, const char *keyword, struct span value,
		 const char *expected, ...)
{
	struct buffer what = { 0 };
	va_list arguments;
	size_t start;

	if (run->quiet)
		return STOP;
	buffer_append_text(&what, "expected ");
	va_start(arguments, expected);
	buffer_vprintf(&what, expected, arguments);
	va_end(arguments);
	shorten(&what, 0, EXPECTED_MAX);
	buffer_append_text(&what, ", got ");
	start = what.size;
	buffer_append_bytes(&what, value.data, MIN(value.size, QUOTED_MAX + 1));
	shorten(&what, start, QUOTED_MAX);
	return report(run, keyword, value, SPAN(""), &what);
}

int reject_type(struct schema_run *run, unsigned types, struct span value)
{
	AUTO_BUFFER struct buffer names = { 0 };

	if (run->quiet)
		return STOP;
	if (types & TYPE_INTEGER)
		buffer_append_text(&names, "an integer");
	for (enum json_type type = JSON_OBJECT; type >= JSON_NULL; type--)
		if (types & TYPE_BIT(type))
			buffer_printf(&names, "%s%s", names.size ? " or " : "",
				      json_type_name(type));
	return reject_value(run, "type", value, "%s", types ? buffer_text(&names) : "nothing");
}

int reject_member(struct schema_run *run, const struct node *node, const char *keyword,
		  struct span key)
{
	if (run->quiet)
		return STOP;
	TABLE_EACH (entry, &node->properties) {
		size_t distance = span_distance(json_inside(key), entry->key);

		if (distance > 0 && distance <= 2 && entry->key.size > 2 * distance)
			return reject(run, keyword, key, SPAN(""),
				      "no such field is allowed (did you mean \"%s\"?)",
				      entry->key.data);
	}
	return reject(run, keyword, key, SPAN(""), "no such field is allowed");
}
