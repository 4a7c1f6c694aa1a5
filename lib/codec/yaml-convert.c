/*
 * From libyaml's events straight to JSON text, without a tree. An anchor keeps a copy of its JSON.
 * Every byte that anchors, aliases and merges copy or search is charged to a budget, so that no
 * input takes more than a few times the work of the largest event.
 */
#include <pthread.h>
#include <yaml.h>

#include "base/error.h"
#include "base/json.h"
#include "base/load.h"
#include "codec/syntax.h"
#include "codec/yaml.h"

#define WORK_MAX (4 * (size_t)TEV_EVENT_SIZE_MAX)
#define ANCHORS_SIZE_MAX (2 * (size_t)TEV_EVENT_SIZE_MAX)
#define ANCHOR_OVERHEAD 192 /* of its entry and its allocation */

static struct libyaml {
	__typeof__(yaml_parser_initialize) *parser_initialize;
	__typeof__(yaml_parser_delete) *parser_delete;
	__typeof__(yaml_parser_set_input) *parser_set_input;
	__typeof__(yaml_parser_set_encoding) *parser_set_encoding;
	__typeof__(yaml_parser_parse) *parser_parse;
	__typeof__(yaml_event_delete) *event_delete;
} libyaml;

#define SYMBOL(name)                                          \
	{                                                     \
		"yaml_" #name, offsetof(struct libyaml, name) \
	}

static int load_libyaml(void)
{
	static const struct load_symbol symbols[] = {
		SYMBOL(parser_initialize),
		SYMBOL(parser_delete),
		SYMBOL(parser_set_input),
		SYMBOL(parser_set_encoding),
		SYMBOL(parser_parse),
		SYMBOL(event_delete),
		{},
	};
	static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
	static bool loaded;

	pthread_mutex_lock(&lock);

	int result = loaded ? 0 : load_library("libyaml-0.so.2", "reading YAML", symbols, &libyaml);

	loaded = result >= 0;
	pthread_mutex_unlock(&lock);
	return result;
}

struct conversion {
	struct yaml_converter *converter;
	struct buffer *json;
	const struct yaml_text *text;
	struct span unread[3];
	uint64_t prefix_lines;
	yaml_parser_t parser;
	yaml_event_t event;
	struct place place; /* of the event, or of the fault */
	size_t work;
	bool aliased;
};

static int feed_parser(void *userdata, unsigned char *bytes, size_t room, size_t *size)
{
	struct conversion *self = userdata;

	*size = 0;
	for (size_t i = 0; i < ARRAY_SIZE(self->unread); i++) {
		size_t count = MIN(room - *size, self->unread[i].size);

		if (count == 0)
			continue;
		memcpy(bytes + *size, self->unread[i].data, count);
		self->unread[i] = span_after(self->unread[i], count);
		*size += count;
	}
	return 1;
}

static struct place place_of(const struct conversion *self, yaml_mark_t mark)
{
	struct place start = self->text->place;

	if (mark.line < self->prefix_lines)
		return start;

	uint64_t lines = mark.line - self->prefix_lines;

	return (struct place){ start.line + lines, mark.column + (lines ? 1 : start.column) };
}

static const char *hint_for(const char *problem)
{
	static const char *const hints[][2] = {
		{ "unexpected ':'", "put a space after each colon: {a: 1}" },
		{ "mapping values are not",
		  "check the indentation, and quote text that holds ': '" },
		{ "cannot start any token",
		  "indent with spaces, and quote text that starts with @" },
		{ "tab character", "indent with spaces" },
		{ "expected key",
		  "check the indentation, and that quotes enclose the whole value" },
		{ "expected '-'", "check the indentation" },
		{ "expected ':'", "write 'key: value', with a space after the colon" },
		{ "expected ',' or",
		  "close every bracket, and quote text that holds , [ ] { or }" },
		{ "alphabetic or numeric", "quote text that starts with * or &" },
		{ "escape", "in 'single quotes' a backslash is an ordinary character" },
		{ "<document start>", "put each record on its own line, or '---' between them" },
		{ "UTF-8", "save the file as UTF-8, or convert it with iconv" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(hints); i++)
		if (strstr(problem, hints[i][0]))
			return hints[i][1];
	return "";
}

static int fail_parsing(struct conversion *self)
{
	const yaml_parser_t *parser = &self->parser;
	struct span before = self->text->text;

	if (parser->error == YAML_MEMORY_ERROR || !parser->problem)
		return fail_memory();

	struct place end = place_after(self->text->place, trim_end(before));

	self->place = place_of(self, parser->problem_mark);
	if (parser->error == YAML_READER_ERROR) {
		before.size = MIN(before.size, parser->problem_offset - self->text->prefix.size);
		self->place = place_after(self->text->place, before);
	} else if (parser->context && (strstr(parser->context, "simple key") ||
				       strstr(parser->problem, "unexpected end"))) {
		self->place = place_of(self, parser->context_mark);
	} else if (self->place.line > end.line) {
		self->place = end;
	}
	return with_hint(fail(EINVAL, "invalid YAML: %s%s%s", parser->problem,
			      parser->context ? " " : "", parser->context ? parser->context : ""),
			 "%s", hint_for(parser->problem));
}

static int next_event(struct conversion *self)
{
	libyaml.event_delete(&self->event);
	if (!libyaml.parser_parse(&self->parser, &self->event))
		return fail_parsing(self);
	self->place = place_of(self, self->event.start_mark);
	return 0;
}

static int charge(struct conversion *self, size_t size)
{
	self->work += size;
	if (self->json->size > TEV_EVENT_SIZE_MAX || self->work > WORK_MAX)
		return fail(E2BIG, "the YAML %s more than the limit of 16 MiB",
			    self->work ? "expands, through its anchors, to" : "holds");
	return buffer_check(self->json);
}

int yaml_fail_depth(void)
{
	return fail(E2BIG, "the YAML nests deeper than the limit of %d levels", TEV_NESTING_MAX);
}

static struct span json_since(const struct conversion *self, size_t start)
{
	return span_after(buffer_span(self->json), start);
}

static struct span scalar_text(const yaml_event_t *event)
{
	return (struct span){ (const char *)event->data.scalar.value, event->data.scalar.length };
}

static bool is_plain(const yaml_event_t *event)
{
	return event->type == YAML_SCALAR_EVENT && !event->data.scalar.tag &&
	       event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE;
}

/* Anchors */

static const char *anchor_of(const yaml_event_t *event)
{
	if (event->type == YAML_SCALAR_EVENT)
		return (const char *)event->data.scalar.anchor;
	if (event->type == YAML_SEQUENCE_START_EVENT)
		return (const char *)event->data.sequence_start.anchor;
	if (event->type == YAML_MAPPING_START_EVENT)
		return (const char *)event->data.mapping_start.anchor;
	return NULL;
}

static int define_anchor(struct conversion *self, struct span name, struct span json)
{
	struct yaml_converter *converter = self->converter;

	converter->anchors.value_size = sizeof(struct buffer);

	struct buffer *anchor = table_insert(&converter->anchors, name);

	if (!anchor)
		return fail_memory();
	converter->anchors_size += json.size + (anchor->size ? 0 : name.size + ANCHOR_OVERHEAD);
	converter->anchors_size -= anchor->size;
	buffer_free(anchor);
	if (converter->anchors_size > ANCHORS_SIZE_MAX)
		return fail(E2BIG,
			    "the anchors of one document hold more than the limit of 32 MiB");
	buffer_append(anchor, json);
	return anchor->failed ? fail_memory() : charge(self, json.size);
}

static int convert_alias(struct conversion *self)
{
	const char *name = (const char *)self->event.data.alias.anchor;
	const struct buffer *anchor = table_find(&self->converter->anchors, span_of(name));

	if (!anchor || anchor->size == 0)
		return with_hint(fail(EINVAL, "no anchor &%s comes before this alias", name),
				 "quote text that starts with *");
	self->aliased = true;
	buffer_append(self->json, buffer_span(anchor));
	return charge(self, anchor->size);
}

void yaml_forget_anchors(struct yaml_converter *converter)
{
	TABLE_EACH (entry, &converter->anchors)
		buffer_free(entry->value);
	table_clear(&converter->anchors);
	converter->anchors_size = 0;
}

/* Merges. What "<<" brings in is set aside, and added when the mapping's own keys are known. */

static int set_merge_aside(struct conversion *self, size_t start, struct buffer *merges)
{
	struct span value = json_since(self, start);
	bool mappings = json_type(value) == JSON_OBJECT || json_type(value) == JSON_ARRAY;

	JSON_EACH_ELEMENT (item, value)
		mappings = mappings && json_type(item.value) == JSON_OBJECT;
	if (!mappings)
		return fail(EINVAL, "'<<' merges a mapping, or a list of mappings");
	if (json_type(value) == JSON_ARRAY)
		value = (struct span){ value.data + 1, value.size - 2 };
	if (value.size) {
		buffer_append_byte(merges, merges->size ? ',' : '[');
		buffer_append(merges, value);
	}
	self->json->size = start;
	marks_cut(&self->converter->marks, start);
	return charge(self, value.size);
}

/* Notes the keys of an object; with `adding`, appends the members whose keys are new. */
static int take_keys(struct conversion *self, struct table *keys, struct span object, bool adding)
{
	JSON_EACH_MEMBER (item, object) {
		size_t known = table_count(keys);

		if (!table_insert(keys, item.key))
			return fail_memory();
		if (adding && table_count(keys) > known) {
			json_put_comma(self->json);
			buffer_append(self->json,
				      span_between(item.key.data, span_end(item.value)));
		}
	}
	return charge(self, object.size);
}

/* The mapping that begins at `start` has been closed. */
static int apply_merges(struct conversion *self, size_t start, struct buffer *merges)
{
	AUTO_TABLE struct table keys = { .value_size = 1 };

	buffer_append_byte(merges, ']');
	if (merges->failed || self->json->failed)
		return fail_memory();

	int result = take_keys(self, &keys, json_since(self, start), false);

	self->json->size--;
	marks_add(&self->converter->marks, self->json->size, self->place);
	JSON_EACH_ELEMENT (item, buffer_span(merges))
		if (result >= 0)
			result = take_keys(self, &keys, item.value, true);
	buffer_append_byte(self->json, '}');
	return result;
}

/* Nodes. Each function starts on the node's first event, and ends on its last. */

static int convert_node(struct conversion *self, unsigned depth);

/* A key that is not a string becomes one. */
static int convert_key(struct conversion *self, unsigned depth)
{
	size_t start = self->json->size;

	if (self->event.type == YAML_SCALAR_EVENT && !anchor_of(&self->event)) {
		marks_add(&self->converter->marks, start, self->place);
		json_append_string(self->json, scalar_text(&self->event));
		return 0;
	}

	struct place place = self->place;
	int result = convert_node(self, depth);
	enum json_type type = json_type(json_since(self, start));

	if (result < 0 || type == JSON_STRING)
		return result;
	self->place = place;
	if (type == JSON_ARRAY || type == JSON_OBJECT)
		return with_hint(fail(EINVAL, "a key cannot be %s", json_type_name(type)),
				 "quote text that starts with { or [");

	AUTO_FREE char *text = span_duplicate(json_since(self, start));

	if (!text)
		return fail_memory();
	self->json->size = start;
	json_append_string(self->json, span_of(text));
	return 0;
}

/* To YAML, {a:1} is the key "a:1" without a value. Nobody means that, except of a URL. */
static int refuse_joined_pair(struct span key)
{
	size_t size = 0;

	while (size < key.size && !is_one_of(key.data[size], ":="))
		size++;
	if (size == key.size || span_starts_with(span_after(key, size), SPAN("://")))
		return 0;
	return with_hint(
		fail(EINVAL, "'%.*s' is one word to YAML, not a key and its value", SPAN_ARGS(key)),
		"write a colon and a space: {%.*s: %.*s}", (int)size, key.data,
		SPAN_ARGS(span_after(key, size + 1)));
}

static int convert_member(struct conversion *self, unsigned depth, bool flow)
{
	bool bare = flow && is_plain(&self->event);
	struct place place = self->place;

	json_put_comma(self->json);

	size_t start = self->json->size;
	int result = convert_key(self, depth);

	if (result < 0 || (result = next_event(self)) < 0)
		return result;
	if (bare && is_plain(&self->event) && self->event.data.scalar.length == 0) {
		result = refuse_joined_pair(json_inside(json_since(self, start)));
		if (result < 0) {
			self->place = place;
			return result;
		}
	}
	buffer_append_byte(self->json, ':');
	return convert_node(self, depth);
}

static int convert_mapping(struct conversion *self, unsigned depth)
{
	AUTO_BUFFER struct buffer merges = {};
	bool flow = self->event.data.mapping_start.style == YAML_FLOW_MAPPING_STYLE;
	size_t start = self->json->size;
	struct place merge_place = self->place;
	int result;

	buffer_append_byte(self->json, '{');
	while ((result = next_event(self)) >= 0 && self->event.type != YAML_MAPPING_END_EVENT) {
		size_t member = self->json->size;

		if (!is_plain(&self->event) || !span_is(scalar_text(&self->event), "<<")) {
			result = convert_member(self, depth, flow);
		} else {
			merge_place = self->place;
			if ((result = next_event(self)) < 0 ||
			    (result = convert_node(self, depth)) < 0)
				return result;
			self->place = merge_place;
			result = set_merge_aside(self, member, &merges);
		}
		if (result < 0)
			return result;
	}
	buffer_append_byte(self->json, '}');
	if (result < 0 || (merges.size == 0 && !merges.failed))
		return result;
	self->place = merge_place;
	return apply_merges(self, start, &merges);
}

static int convert_sequence(struct conversion *self, unsigned depth)
{
	int result;

	buffer_append_byte(self->json, '[');
	for (bool first = true;; first = false) {
		result = next_event(self);
		if (result < 0 || self->event.type == YAML_SEQUENCE_END_EVENT)
			break;
		if (!first)
			buffer_append_byte(self->json, ',');
		result = convert_node(self, depth);
		if (result < 0)
			break;
	}
	buffer_append_byte(self->json, ']');
	return result;
}

/* `depth` counts the collections around it. */
static int convert_node(struct conversion *self, unsigned depth)
{
	const yaml_event_t *event = &self->event;
	AUTO_FREE char *anchor = anchor_of(event) ? strdup(anchor_of(event)) : NULL;
	size_t start = self->json->size;
	int result;

	if (anchor_of(event) && !anchor)
		return fail_memory();
	marks_add(&self->converter->marks, start, self->place);
	if (event->type == YAML_ALIAS_EVENT)
		result = convert_alias(self);
	else if (event->type == YAML_SCALAR_EVENT)
		result = yaml_scalar_append(self->json, scalar_text(event),
					    (const char *)event->data.scalar.tag, is_plain(event));
	else if (depth >= self->text->depth_max)
		result = yaml_fail_depth();
	else if (event->type == YAML_SEQUENCE_START_EVENT)
		result = convert_sequence(self, depth + 1);
	else
		result = convert_mapping(self, depth + 1);
	if (result < 0 || (result = charge(self, 0)) < 0 || !anchor)
		return result;
	return define_anchor(self, span_of(anchor), json_since(self, start));
}

static int convert_document(struct conversion *self, size_t index)
{
	int result = next_event(self);

	if (result < 0)
		return result;
	if (self->text->all) {
		yaml_forget_anchors(self->converter);
		json_put_comma(self->json);
	} else if (index > 0) {
		/* A last "---" with nothing after it is harmless. */
		if (is_plain(&self->event) && self->event.data.scalar.length == 0)
			return next_event(self);
		return with_hint(
			fail(EINVAL, "a second document begins here, where one is expected"),
			"remove the '---' before it");
	}

	size_t start = self->json->size;
	struct json_scan scan = { .depth_max = self->text->depth_max };

	result = convert_node(self, 0);
	if (result < 0)
		return result;
	if (self->aliased && json_scan(json_since(self, start), &scan) < 0)
		return yaml_fail_depth();
	return next_event(self);
}

static int convert_stream(struct conversion *self)
{
	int result = next_event(self);

	if (self->text->all)
		buffer_append_byte(self->json, '[');
	for (size_t index = 0; result >= 0; index++) {
		result = next_event(self);
		if (result < 0 || self->event.type == YAML_STREAM_END_EVENT)
			break;
		result = convert_document(self, index);
	}
	if (self->text->all)
		buffer_append_byte(self->json, ']');
	else if (self->json->size == 0)
		buffer_append(self->json, SPAN("null"));
	if (result < 0)
		return result;
	return self->converter->marks.failed ? fail_memory() : buffer_check(self->json);
}

int yaml_convert(struct yaml_converter *converter, const struct yaml_text *text)
{
	struct conversion self = {
		.converter = converter,
		.json = &converter->json,
		.text = text,
		.unread = { text->prefix, text->text, text->suffix },
		.prefix_lines =
			text->prefix.size ? place_after(PLACE_START, text->prefix).line - 1 : 0,
		.place = text->place,
	};
	int result = load_libyaml();

	if (result < 0)
		return result;
	if (!libyaml.parser_initialize(&self.parser))
		return fail_memory();
	libyaml.parser_set_input(&self.parser, feed_parser, &self);
	libyaml.parser_set_encoding(&self.parser, YAML_UTF8_ENCODING);
	buffer_clear(&converter->json);
	buffer_clear(&converter->marks);
	result = convert_stream(&self);
	libyaml.event_delete(&self.event);
	libyaml.parser_delete(&self.parser);
	if (result < 0)
		error_set_place(text->name, self.place.line, self.place.column);
	return result;
}

void yaml_converter_release(struct yaml_converter *converter)
{
	yaml_forget_anchors(converter);
	table_free(&converter->anchors);
	buffer_free(&converter->json);
	buffer_free(&converter->marks);
}
