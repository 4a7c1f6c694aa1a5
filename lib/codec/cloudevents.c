/*
 * Mapping CloudEvents both ways, so that a round trip in either direction loses nothing. Attributes
 * without a field travel in `infos`; fields without an attribute travel in extensions that start
 * with "tev". The extension "tevtopic" marks a CloudEvent that tev wrote.
 */
#include "codec/cloudevents.h"
#include "base/error.h"
#include "base/uuid.h"
#include "model/topic.h"

#define OWN_SOURCE "\"/tev\""
#define OWN_CONTENT_TYPE "\"application/json\""

/* The entry of `infos` that says how data which was not an object has been wrapped. */
#define WRAPPING "tevdata"

static const struct extension {
	const char *name;
	enum event_field field;
	bool is_text; /* else its JSON goes in a string, since attributes hold little else */
} extensions[] = {
	{ "tevtopic", EVENT_TOPIC, true },
	{ "tevoffset", EVENT_OFFSET, false },
	{ "tevtime", EVENT_TIME, true },
	{ "tevid", EVENT_ID, true },
	{ "tevsender", EVENT_SENDER, true },
	{ "tevseq", EVENT_SEQ, false },
	{ "tevorigin", EVENT_ORIGIN, true },
	{ "tevtype", EVENT_TYPE, true },
	{ "tevmethod", EVENT_METHOD, true },
	{ "tevcreated", EVENT_CREATED, true },
	{ "tevcauses", EVENT_CAUSES, false },
	{ "tevtimes", EVENT_TIMES, false },
	{ "tevreplyto", EVENT_REPLY_TO, true },
	{ "tevcorrelation", EVENT_CORRELATION, true },
	{ "tevsession", EVENT_SESSION, true },
	{ "tevkind", EVENT_KIND, true },
	{ "tevunhandled", EVENT_UNHANDLED, false },
	{ "tevreceived", EVENT_RECEIVED, true },
	{ "tevdelivered", EVENT_DELIVERED, true },
};

/* Whether an entry of `infos` can be an attribute of the same name. */
static bool is_attribute(struct span name)
{
	static const char *const mapped[] = { "specversion", "type", "time", "data" };

	for (size_t i = 0; i < ARRAY_SIZE(mapped); i++)
		if (span_is(name, mapped[i]))
			return false;
	for (size_t i = 0; i < name.size; i++)
		if ((name.data[i] < 'a' || name.data[i] > 'z') &&
		    (name.data[i] < '0' || name.data[i] > '9'))
			return false;
	return name.size > 0 && !span_starts_with(name, SPAN("tev"));
}

/* Reading */

struct reading {
	tev_event *event;
	struct span record;
	bool own;
	struct buffer infos;
	struct buffer text;
	struct buffer json;
};

static int check_required(struct span record)
{
	static const char *const required[] = { "specversion", "id", "source", "type" };
	struct span version = json_get(record, "specversion");

	for (size_t i = 0; i < ARRAY_SIZE(required); i++) {
		struct span value = json_get(record, required[i]);

		/* YAML makes numbers of an unquoted 1.0 or id. */
		if (json_type(value) != JSON_NUMBER &&
		    (json_type(value) != JSON_STRING || value.size == 2))
			return with_hint(fail(EINVAL, "the CloudEvent has no '%s'", required[i]),
					 "specversion, id, source and type are required");
	}
	if (!span_is(version, "\"1.0\"") && !span_is(version, "1.0"))
		return fail(EINVAL,
			    "the CloudEvent's specversion is %.*s, and only \"1.0\" is known",
			    SPAN_ARGS(version));
	return 0;
}

/* Accepts the value that has been built in `json`. */
static int accept_built(struct reading *reading, enum event_field field)
{
	struct span json = buffer_span(&reading->json);
	char *copy = arena_copy(&reading->event->storage, json);

	if (!copy || reading->json.failed || reading->text.failed)
		return fail_memory();
	return event_accept(reading->event, field, (struct span){ copy, json.size });
}

/* com.acme.Deploy has the topic com/acme/Deploy. */
static int read_type(struct reading *reading)
{
	struct span type = json_get(reading->record, "type"), token;
	struct span rest = json_text(type, &reading->text);
	int result = 0;

	buffer_clear(&reading->json);
	for (char before = '"'; result >= 0 && span_split(&rest, '.', &token); before = '/') {
		buffer_append_byte(&reading->json, before);
		result = topic_append_token(&reading->json, token);
	}
	buffer_append_byte(&reading->json, '"');
	if (result < 0 || (result = accept_built(reading, EVENT_TOPIC)) < 0)
		return result;
	return event_accept(reading->event, EVENT_TYPE, type);
}

static int parse_embedded(struct reading *reading, struct span value)
{
	buffer_clear(&reading->json);
	return json_append_compact(&reading->json, json_text(value, &reading->text), 2);
}

static int read_extension(struct reading *reading, const struct extension *extension,
			  struct span value)
{
	if (extension->is_text)
		return event_accept(reading->event, extension->field, value);

	int result = parse_embedded(reading, value);

	return result < 0 ? result : accept_built(reading, extension->field);
}

static void put_info(struct reading *reading, struct span key, struct span value)
{
	json_put_comma(&reading->infos);
	buffer_append(&reading->infos, key);
	buffer_append_byte(&reading->infos, ':');
	if (json_type(value) == JSON_STRING)
		buffer_append(&reading->infos, value);
	else
		json_append_string(&reading->infos, value);
}

static int read_own_infos(struct reading *reading, struct span value)
{
	int result = parse_embedded(reading, value);

	if (result >= 0)
		JSON_EACH_MEMBER (item, buffer_span(&reading->json))
			put_info(reading, item.key, item.value);
	return result;
}

/* Whether tev itself would have written this attribute, had the event no entry for it. */
static bool is_default(const struct reading *reading, struct span name, struct span value)
{
	if (!reading->own)
		return false;
	if (span_is(name, "id"))
		return span_equal(value, json_get(reading->record, "tevid"));
	return (span_is(name, "source") && span_is(value, OWN_SOURCE)) ||
	       (span_is(name, "datacontenttype") && span_is(value, OWN_CONTENT_TYPE));
}

static int read_attribute(struct reading *reading, const struct json_item *item)
{
	struct span name = json_inside(item->key);
	struct uuid uuid;

	for (size_t i = 0; reading->own && i < ARRAY_SIZE(extensions); i++)
		if (span_is(name, extensions[i].name))
			return read_extension(reading, &extensions[i], item->value);
	if (reading->own && span_is(name, "tevinfos"))
		return read_own_infos(reading, item->value);
	if (span_is(name, "time"))
		return reading->own ? 0 : event_accept(reading->event, EVENT_CREATED, item->value);
	if (span_is(name, "specversion") || span_is(name, "type") || span_is(name, "data") ||
	    span_is(name, "data_base64") || is_default(reading, name, item->value))
		return 0;
	put_info(reading, item->key, item->value);
	if (!reading->own && span_is(name, "id") && uuid_parse(json_inside(item->value), &uuid))
		return event_accept(reading->event, EVENT_ID, item->value);
	return 0;
}

static int read_data(struct reading *reading)
{
	struct span data = json_get(reading->record, "data");
	struct span base64 = json_get(reading->record, "data_base64");
	const char *wrapping = json_type(data) == JSON_STRING ? "message" : "value";

	if (json_type(base64) == JSON_STRING) {
		if (json_type(data) > JSON_NULL)
			return fail(EINVAL, "the CloudEvent has both 'data' and 'data_base64'");
		data = base64;
		wrapping = "base64";
	}
	if (json_type(data) == JSON_OBJECT)
		return event_accept(reading->event, EVENT_DATA, data);
	json_put_string(&reading->infos, WRAPPING, span_of(data.size ? wrapping : "none"));
	buffer_clear(&reading->json);
	buffer_append_byte(&reading->json, '{');
	if (data.size)
		json_put(&reading->json, wrapping, data);
	buffer_append_byte(&reading->json, '}');
	return accept_built(reading, EVENT_DATA);
}

static int read_all(struct reading *reading)
{
	int result = check_required(reading->record);

	buffer_append_byte(&reading->infos, '{');
	if (result < 0 || (!reading->own && (result = read_type(reading)) < 0))
		return result;
	JSON_EACH_MEMBER (item, reading->record) {
		result = json_type(item.value) == JSON_NULL ? 0 : read_attribute(reading, &item);
		if (result < 0) {
			error_prefix("the CloudEvent's %.*s", SPAN_ARGS(item.key));
			return result;
		}
	}
	if ((result = read_data(reading)) < 0 || (result = buffer_check(&reading->infos)) < 0 ||
	    reading->infos.size == 1)
		return result;
	buffer_append_byte(&reading->infos, '}');
	if (reading->infos.failed)
		return fail_memory();
	return event_store(reading->event, EVENT_INFOS, buffer_span(&reading->infos));
}

int cloudevent_read(tev_event *event, struct span record)
{
	struct reading reading = {
		.event = event,
		.record = record,
		.own = json_type(json_get(record, "tevtopic")) == JSON_STRING,
	};
	int result = read_all(&reading);

	buffer_free(&reading.infos);
	buffer_free(&reading.text);
	buffer_free(&reading.json);
	return result;
}

/* Writing */

static void put_type(struct buffer *buffer, const tev_event *event)
{
	if (event_has(event, EVENT_TYPE)) {
		json_put(buffer, "type", event_field(event, EVENT_TYPE));
		return;
	}

	size_t start = buffer->size;

	json_put_string(buffer, "type",
			event_has(event, EVENT_TOPIC) ? event_topic(event) : SPAN("event"));
	for (size_t i = start; i < buffer->size; i++)
		if (buffer->data[i] == '/')
			buffer->data[i] = '.';
}

/* Receivers drop a CloudEvent whose id they have seen, so one that has none gets a new one. */
static void put_id(struct buffer *buffer, const tev_event *event)
{
	char text[UUID_TEXT_SIZE];
	struct uuid uuid = {};

	if (event_has(event, EVENT_ID)) {
		json_put(buffer, "id", event_field(event, EVENT_ID));
		return;
	}
	buffer->failed |= uuid_random(&uuid) < 0;
	uuid_format(&uuid, text);
	json_put_string(buffer, "id", (struct span){ text, UUID_TEXT_SIZE });
}

static void put_infos(struct buffer *buffer, struct span infos)
{
	AUTO_BUFFER struct buffer others = {};

	JSON_EACH_MEMBER (item, infos) {
		struct span member = span_between(item.key.data, span_end(item.value));

		if (is_attribute(json_inside(item.key))) {
			json_put_comma(buffer);
			buffer_append(buffer, member);
		} else if (!span_is(json_inside(item.key), WRAPPING)) {
			buffer_append_byte(&others, others.size ? ',' : '{');
			buffer_append(&others, member);
		}
	}
	if (others.size) {
		buffer_append_byte(&others, '}');
		json_put_string(buffer, "tevinfos", buffer_span(&others));
	}
	buffer->failed |= others.failed;
}

/* Data is unwrapped only if nothing has been added to it since. */
static void put_data(struct buffer *buffer, struct span data, struct span wrapping)
{
	struct json_item only = json_items(data, JSON_OBJECT);

	if (span_is(wrapping, "\"none\"") && span_is(data, "{}"))
		return;
	if (!json_next_member(&only) || !span_equal(only.key, wrapping) ||
	    span_end(only.value) + 1 != span_end(data))
		json_put(buffer, "data", data);
	else
		json_put(buffer, span_is(wrapping, "\"base64\"") ? "data_base64" : "data",
			 only.value);
}

void cloudevent_append(struct buffer *buffer, const tev_event *event)
{
	struct span infos = event_field(event, EVENT_INFOS), wrapping = json_get(infos, WRAPPING);
	struct span time =
		event_field(event, event_has(event, EVENT_CREATED) ? EVENT_CREATED : EVENT_TIME);

	buffer_append(buffer, SPAN("{\"specversion\":\"1.0\""));
	if (!json_get(infos, "id").size)
		put_id(buffer, event);
	if (!json_get(infos, "source").size)
		json_put(buffer, "source", SPAN(OWN_SOURCE));
	put_type(buffer, event);
	if (time.size)
		json_put(buffer, "time", time);
	if (!json_get(infos, "datacontenttype").size && !wrapping.size)
		json_put(buffer, "datacontenttype", SPAN(OWN_CONTENT_TYPE));
	put_infos(buffer, infos);
	for (size_t i = 0; i < ARRAY_SIZE(extensions); i++) {
		struct span value = event_field(event, extensions[i].field);

		if (value.size && extensions[i].is_text)
			json_put(buffer, extensions[i].name, value);
		else if (value.size)
			json_put_string(buffer, extensions[i].name, value);
	}
	put_data(buffer, event_data(event), wrapping);
	buffer_append_byte(buffer, '}');
}
