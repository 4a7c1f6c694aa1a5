/*
 * FIELD arguments. Each becomes one or more changes: a path of keys, and the JSON to put there.
 * What they build from nothing is kept too, so that a record without any of their names gets them
 * by one copy.
 */
#include "base/auto.h"
#include "base/error.h"
#include "base/table.h"
#include "codec/field.h"
#include "model/event.h"

struct change {
	struct span path; /* as in struct field */
	struct span value;
};

struct tev_fields {
	struct buffer changes;
	struct table names; /* the paths' first keys, as json_append_string() spells them */
	struct buffer object;
	struct arena storage;
};

/* Applying a change */

/* The element that a key such as the 0 of a[0] stands for. One past the last is a new one. */
static bool find_element(struct span list, struct span key, struct span *element)
{
	uint64_t index;

	if (!span_to_unsigned(json_inside(key), &index))
		return false;
	JSON_EACH_ELEMENT (item, list) {
		if (index-- == 0) {
			*element = item.value;
			return true;
		}
	}
	return index == 0;
}

static struct span find_member(struct span object, struct span key, bool *failed)
{
	AUTO_BUFFER struct buffer scratch = {};
	struct span member = json_find(object, json_text(key, &scratch));

	*failed |= scratch.failed;
	return member;
}

/*
 * Appends `old`, which may be absent, with the value put at the steps of the path that are left.
 * Returns false if that replaced something that could not hold it.
 */
static bool append_changed(struct buffer *out, struct span old, struct json_item step,
			   struct span value)
{
	if (!json_next_element(&step)) {
		buffer_append(out, value);
		return true;
	}

	struct span inner = {};
	bool in_list = json_type(step.value) == JSON_NULL ||
		       (json_type(old) == JSON_ARRAY && find_element(old, step.value, &inner));
	bool fits = json_type(old) == (in_list ? JSON_ARRAY : JSON_OBJECT);
	struct span holder = fits ? old : in_list ? SPAN("[]") : SPAN("{}");

	if (!in_list)
		inner = find_member(holder, step.value, &out->failed);
	if (inner.size) {
		buffer_append(out, span_between(holder.data, inner.data));
	} else {
		inner = (struct span){ span_end(holder) - 1, 0 };
		buffer_append(out, span_between(holder.data, inner.data));
		buffer_append_text(out, holder.size > 2 ? "," : "");
		buffer_append(out, in_list ? SPAN("") : step.value);
		buffer_append_text(out, in_list ? "" : ":");
	}
	fits = append_changed(out, inner, step, value) && (fits || old.size == 0);
	buffer_append(out, span_between(span_end(inner), span_end(holder)));
	return fits;
}

static int fail_size(void)
{
	return fail(E2BIG, "the fields make the data larger than the limit of 16 MiB");
}

/* With `strict`, a value in the way is an error. After any, the object is as it was. */
static int change_object(struct buffer *object, const struct change *change, bool strict)
{
	AUTO_BUFFER struct buffer changed = {};
	bool fits = append_changed(&changed, buffer_span(object),
				   json_items(change->path, JSON_ARRAY), change->value);
	struct buffer old = *object;

	if (changed.failed || object->failed)
		return fail_memory();
	if (changed.size > TEV_EVENT_SIZE_MAX)
		return fail_size();
	if (strict && !fits)
		return with_hint(
			fail_at(0, "an earlier field gave this name another kind of value"),
			"a[]=x needs a to be a list, and a[b]=x needs an object");
	*object = changed;
	changed = old;
	return 0;
}

static bool names_clash(const tev_fields *fields, struct span data)
{
	JSON_EACH_MEMBER (item, data)
		if (table_find(&fields->names, item.key) ||
		    memchr(item.key.data, '\\', item.key.size))
			return true;
	return false;
}

static int append_object(const tev_fields *fields, tev_event *event, struct span data)
{
	struct span added = span_after(buffer_span(&fields->object), 1);
	size_t kept = data.size > 2 ? data.size : 1;
	char *joined = arena_allocate(&event->storage, kept + added.size);

	if (!joined)
		return fail_memory();
	memcpy(joined, data.data, kept);
	joined[kept - 1] = kept > 1 ? ',' : '{';
	memcpy(joined + kept, added.data, added.size);
	event_borrow(event, EVENT_DATA, (struct span){ joined, kept + added.size });
	return 0;
}

int tev_fields_apply(const tev_fields *fields, tev_event *event)
{
	struct span data = event_data(event);

	if (fields->object.size <= 2)
		return 0;
	if (!names_clash(fields, data))
		return append_object(fields, event, data);

	AUTO_BUFFER struct buffer object = {};

	buffer_append(&object, data);
	for (size_t i = 0; i < BUFFER_COUNT(&fields->changes, struct change); i++) {
		int result = change_object(
			&object, &BUFFER_ITEMS(&fields->changes, struct change)[i], false);

		if (result < 0)
			return result;
	}
	return event_store(event, EVENT_DATA, buffer_span(&object));
}

/* Collecting */

int tev_fields_new(tev_fields **fields)
{
	AUTO(tev_fields_free) tev_fields *self = calloc(1, sizeof(*self));

	if (!self)
		return fail_memory();
	self->names.value_size = 1;
	buffer_append(&self->object, SPAN("{}"));
	if (self->object.failed)
		return fail_memory();
	*fields = TAKE(self);
	return 0;
}

void tev_fields_free(tev_fields *fields)
{
	if (!fields)
		return;
	buffer_free(&fields->changes);
	table_free(&fields->names);
	buffer_free(&fields->object);
	arena_free(&fields->storage);
	free(fields);
}

/* A name that is new needs no search of the others. */
static int append_member(struct buffer *object, const struct change *change)
{
	size_t last = --object->size;

	append_changed(object, SPAN(""), json_items(change->path, JSON_ARRAY), change->value);
	if (object->failed || object->size > TEV_EVENT_SIZE_MAX) {
		bool failed = object->failed;

		object->failed = false;
		object->data[last] = '}';
		object->size = last + 1;
		return failed ? fail_memory() : fail_size();
	}
	/* It came as an object of its own, whose opening brace gives way. */
	if (last > 1)
		object->data[last] = ',';
	else
		buffer_consume(object, 1);
	return 0;
}

static int add_change(tev_fields *fields, struct span path, struct span value, bool built)
{
	AUTO_BUFFER struct buffer scratch = {}, name = {};
	struct change change = {
		{ arena_copy(&fields->storage, path), path.size },
		{ arena_copy(&fields->storage, value), value.size },
	};
	struct json_item first = json_items(path, JSON_ARRAY);
	size_t known = table_count(&fields->names);
	int result = 0;

	json_next_element(&first);
	json_append_string(&name, json_text(first.value, &scratch));
	if (!change.path.data || !change.value.data || scratch.failed || name.failed ||
	    !table_insert(&fields->names, buffer_span(&name)))
		return fail_memory();

	if (!built)
		result = table_count(&fields->names) > known
				 ? append_member(&fields->object, &change)
				 : change_object(&fields->object, &change, true);
	if (result < 0)
		return result;
	BUFFER_PUSH(&fields->changes, change);
	return buffer_check(&fields->changes);
}

/* As the first field, it is kept exactly as it was written. */
static int add_whole(tev_fields *fields, struct span object)
{
	AUTO_BUFFER struct buffer path = {};
	bool first = fields->changes.size == 0;

	if (first) {
		buffer_clear(&fields->object);
		buffer_append(&fields->object, object);
	}
	JSON_EACH_MEMBER (item, object) {
		buffer_clear(&path);
		buffer_printf(&path, "[%.*s]", SPAN_ARGS(item.key));

		int result = path.failed
				     ? fail_memory()
				     : add_change(fields, buffer_span(&path), item.value, first);

		if (result < 0)
			return result;
	}
	return buffer_check(&fields->object);
}

int tev_fields_add(tev_fields *fields, const char *text)
{
	AUTO_FIELD struct field field = { .text = text };
	int result = field_parse(&field, true);

	if (result < 0)
		return result;
	if (field.path.failed || field.value.failed)
		return fail_memory();
	if (field.path.size == 0)
		return add_whole(fields, buffer_span(&field.value));
	return add_change(fields, buffer_span(&field.path), buffer_span(&field.value), false);
}
