/*
 * Saying what does not fit. A value's path is worked out from its address once it is at fault, so
 * that checking a good one keeps no track of where it is.
 */

#include "base/utf8.h"
#include "model/schema/node.h"

#define QUOTED_MAX 80

static void append_step(struct buffer *path, struct span key, size_t index)
{
	if (path->size)
		buffer_append_byte(path, '.');
	if (key.size > 2)
		json_append_unquoted(path, key);
	else if (key.size)
		buffer_append(path, key);
	else
		buffer_append_unsigned(path, index);
}

/* The target is a value or a key. */
static void append_path(struct buffer *path, struct span at, struct span target)
{
	while (at.data < target.data) {
		bool object = json_type(at) == JSON_OBJECT;
		struct json_item item = json_items(at, object ? JSON_OBJECT : JSON_ARRAY);

		for (size_t index = 0;; index++) {
			if (!(object ? json_next_member(&item) : json_next_element(&item)))
				return;
			if (span_end(item.value) > target.data) {
				append_step(path, object ? item.key : SPAN(""), index);
				break;
			}
		}
		at = item.value;
	}
}

/* Reports "PATH: WHAT", and frees `what`. */
static int report(struct schema_run *run, const char *keyword, struct span value, struct span key,
		  struct buffer *what)
{
	AUTO_BUFFER struct buffer path = { 0 };
	AUTO_BUFFER struct buffer message = { 0 };
	struct schema_fault fault = { .keyword = keyword, .value = value };

	run->faulty = true;
	append_path(&path, run->root, value);
	if (key.size)
		append_step(&path, key, 0);
	fault.path = buffer_span(&path);
	buffer_printf(&message, "%.*s%s%s", (int)MIN(path.size, 300), fault.path.data,
		      path.size ? ": " : "", buffer_text(what));
	fault.message = buffer_text(&message);
	message.failed |= path.failed || what->failed;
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

/* Cuts what follows `start` to about `limit` bytes, between two characters. */
static void shorten(struct buffer *text, size_t start, size_t limit)
{
	if (text->size - start <= limit)
		return;
	text->size = start + utf8_valid_size((struct span){ text->data + start, limit });
	buffer_append_text(text, "...");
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
	shorten(&what, 0, 3 * QUOTED_MAX);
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
