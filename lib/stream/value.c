/* Values in events: finding them by path, ordering them, and telling when two are the same. */
#include "stream/value.h"

#include "base/error.h"

#define MISSES_BEFORE_HINT 100
#define EXPONENT_MAX INT64_C(100000000000000000)

int path_init(struct path *path, struct span text)
{
	if (text.size == 0)
		return with_hint(fail_at(0, "a path cannot be empty"),
				 "name a key of the data, such as http.code");

	char *copy = span_duplicate(text);

	if (!copy)
		return fail_memory();
	path->text = (struct span){ copy, text.size };
	path->first_size = strcspn(copy, ".");
	return 0;
}

/* Finds what somebody who is used to jq or to templates may have meant. */
static bool suggest(const struct path *path, const char **prefix, const char **name)
{
	enum event_field field = event_field_by_name(path->text);

	*prefix = field < EVENT_DATA && field != EVENT_TOPIC ? "@" : "";
	*name = path->text.data + (path->text.data[0] == '.');
	if (strncmp(*name, "data.", strlen("data.")) == 0)
		*name += strlen("data.");
	return **prefix || *name != path->text.data;
}

static void warn_of_absence(struct path *path)
{
	const char *prefix, *name;

	path->found = true;
	if (suggest(path, &prefix, &name))
		warning("no event has had '%s': a path starts inside the data, so try '%s%s'",
			path->text.data, prefix, name);
	else
		warning("no event has had '%s'", path->text.data);
}

void path_release(struct path *path)
{
	if (path->misses && !path->found)
		warn_of_absence(path);
	free((char *)path->text.data);
	buffer_free(&path->gathered);
}

struct span path_name(const struct path *path)
{
	return span_after(path->text, path->text.size > 1 && path->text.data[0] == '@');
}

/* Appends each value that the path leads to, going into every element of the lists on the way. */
static void gather(struct buffer *list, struct span value, struct span path)
{
	JSON_EACH_ELEMENT (element, value)
		gather(list, element.value, path);

	struct span found = json_find(value, path), first;

	if (json_type(found) > JSON_NULL) {
		json_put(list, NULL, found);
	} else if (memchr(path.data, '.', path.size) && span_split(&path, '.', &first)) {
		found = json_find(value, first);
		if (found.size)
			gather(list, found, path);
	}
}

static int find_elsewhere(struct path *path, const tev_event *event, struct span *value)
{
	if (path->text.data[0] == '@') {
		*value = event_find(event, span_after(path->text, 1));
		return 0;
	}
	if (path->under.size) {
		buffer_clear(&path->gathered);
		buffer_append_byte(&path->gathered, '[');
		gather(&path->gathered, event_data(event), path->text);
		buffer_append_byte(&path->gathered, ']');
		if (path->gathered.failed || path->gathered.size > 2) {
			*value = buffer_span(&path->gathered);
			return buffer_check(&path->gathered);
		}
	}
	if (span_is(path->text, "topic") || span_is(path->text, "event.topics"))
		*value = event_field(event, EVENT_TOPIC);
	return 0;
}

static bool has_escape(struct span json)
{
	return memchr(json.data, '\\', json.size) != NULL;
}

static bool is_key(struct span key, struct span text, bool may_be_escaped)
{
	if (may_be_escaped)
		return json_string_equal(key, text);
	return span_equal(json_inside(key), text);
}

void paths_scan(struct path *const *paths, size_t count, const tev_event *event)
{
	struct span data = event_data(event);

	if (count == 0)
		return;
	for (size_t i = 0; i < count; i++)
		paths[i]->whole = paths[i]->under = SPAN("");

	bool escapes = has_escape(data);

	JSON_EACH_MEMBER (member, data) {
		for (size_t i = 0; i < count; i++) {
			struct path *path = paths[i];
			struct span first = { path->text.data, path->first_size };

			if (is_key(member.key, path->text, escapes))
				path->whole = member.value;
			else if (first.size < path->text.size && is_key(member.key, first, escapes))
				path->under = member.value;
		}
	}
}

int path_take(struct path *path, const tev_event *event, struct span *value)
{
	*value = path->whole;
	if (json_type(*value) <= JSON_NULL && path->under.size)
		*value = json_find_path(path->under, span_after(path->text, path->first_size + 1));

	int result = 0;

	if (UNLIKELY(json_type(*value) <= JSON_NULL)) {
		*value = SPAN("");
		result = find_elsewhere(path, event, value);
	}
	path->found |= value->size > 0;

	/* A live stream has no end to wait for. */
	if (UNLIKELY(!path->found) && ++path->misses == MISSES_BEFORE_HINT &&
	    suggest(path, &(const char *){ NULL }, &(const char *){ NULL }))
		warn_of_absence(path);
	return result;
}

int path_find(struct path *path, const tev_event *event, struct span *value)
{
	paths_scan(&path, 1, event);
	return path_take(path, event, value);
}

void path_warn_of_text(struct path *path, struct span value)
{
	if (json_type(value) != JSON_STRING || path->warned || !json_is_number(json_inside(value)))
		return;
	path->warned = true;
	warning("%s is the text %.*s, and text is ordered as text (\"10\" before \"9\"); "
		"publish a number with %s:=%.*s",
		path->text.data, SPAN_ARGS(value), path->text.data, SPAN_ARGS(json_inside(value)));
}

static int string_compare(struct span a, struct span b)
{
	if (!has_escape(a) && !has_escape(b))
		return span_compare(json_inside(a), json_inside(b));

	AUTO_BUFFER struct buffer a_text = { 0 }, b_text = { 0 };

	return span_compare(json_text(a, &a_text), json_text(b, &b_text));
}

int value_compare(struct span a, struct span b)
{
	enum json_type type = json_type(a);

	if (type != json_type(b))
		return type < json_type(b) ? -1 : 1;
	if (type == JSON_NUMBER)
		return json_number_compare(a, b);
	return type == JSON_STRING ? string_compare(a, b) : span_compare(a, b);
}

static struct span take_digits(const char **at, const char *end)
{
	const char *start = *at;

	while (*at < end && **at >= '0' && **at <= '9')
		(*at)++;
	return span_between(start, *at);
}

struct decimal decimal_from_json(struct span number)
{
	const char *at = number.data, *end = span_end(number);
	struct decimal decimal = { .negative = *at == '-' };

	at += decimal.negative;
	decimal.whole = take_digits(&at, end);
	at += at < end && *at == '.';
	decimal.fraction = take_digits(&at, end);
	if (at == end)
		return decimal;

	bool small = at[1] == '-';

	for (at += at[1] == '-' || at[1] == '+' ? 2 : 1; at < end; at++)
		decimal.exponent = MIN(decimal.exponent * 10 + (*at - '0'), EXPONENT_MAX);
	if (small)
		decimal.exponent = -decimal.exponent;
	return decimal;
}

/* The significant digits and a power of ten, so that 1, 1.0 and 10e-1 are the same. */
static void append_number_key(struct buffer *key, struct span number)
{
	struct decimal decimal = decimal_from_json(number);
	int64_t power = decimal.exponent - (int64_t)decimal.fraction.size;

	buffer_append_byte(key, '#');

	size_t start = key->size;

	if (decimal.exponent == EXPONENT_MAX || decimal.exponent == -EXPONENT_MAX)
		buffer_append(key, number);
	for (const char *at = decimal.whole.data; at < span_end(decimal.fraction); at++)
		if (*at != '.' && (*at != '0' || key->size > start))
			buffer_append_byte(key, *at);
	for (; key->size > start && key->data[key->size - 1] == '0'; key->size--)
		power++;
	if (key->size == start) {
		buffer_append_byte(key, '0');
		return;
	}
	buffer_append_byte(key, decimal.negative ? '-' : '+');
	BUFFER_PUSH(key, power);
}

static void append_string_key(struct buffer *key, struct span string)
{
	buffer_append_byte(key, '"');
	if (has_escape(string))
		json_append_unquoted(key, string);
	else
		buffer_append(key, json_inside(string));
	buffer_append_text(key, "\xff"); /* never part of UTF-8 */
}

static int member_compare(const void *a, const void *b)
{
	const struct json_item *first = a, *second = b;
	int order = string_compare(first->key, second->key);

	return order ? order : first->key.data < second->key.data ? -1 : 1;
}

static void append_object_key(struct buffer *key, struct span object)
{
	AUTO_BUFFER struct buffer list = { 0 };

	JSON_EACH_MEMBER (member, object)
		BUFFER_PUSH(&list, member);
	key->failed |= list.failed;

	struct json_item *members = BUFFER_ITEMS(&list, struct json_item);
	size_t count = BUFFER_COUNT(&list, struct json_item);

	if (count > 1)
		qsort(members, count, sizeof(*members), member_compare);
	buffer_append_byte(key, '{');
	for (size_t i = 0; i < count; i++) {
		if (i + 1 < count && string_compare(members[i].key, members[i + 1].key) == 0)
			continue;
		append_string_key(key, members[i].key);
		value_append_key(key, members[i].value);
	}
	buffer_append_byte(key, '}');
}

void value_append_key(struct buffer *key, struct span value)
{
	switch (json_type(value)) {
	case JSON_STRING:
		append_string_key(key, value);
		break;
	case JSON_NUMBER:
		append_number_key(key, value);
		break;
	case JSON_OBJECT:
		append_object_key(key, value);
		break;
	case JSON_ARRAY:
		buffer_append_byte(key, '[');
		JSON_EACH_ELEMENT (element, value)
			value_append_key(key, element.value);
		buffer_append_byte(key, ']');
		break;
	default:
		buffer_append(key, value.size ? value : SPAN("null"));
	}
}
