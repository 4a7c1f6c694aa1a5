/*
 * FIELD arguments. Each becomes one or more changes: a path of keys, and the JSON to put there.
 * What they build from nothing is kept too, so that a record without any of their names need not be
 * taken apart.
 */
#include "base/auto.h"
#include "base/error.h"
#include "codec/edit.h"
#include "codec/field.h"
#include "model/event.h"

struct change {
	struct span path; /* as in struct field */
	struct span value;
};

struct tev_fields {
	struct buffer changes;
	size_t size; /* of their values */
	struct edit built;
	struct arena storage;
};

static int fail_size(void)
{
	return fail(E2BIG, "the fields make the data larger than the limit of 16 MiB");
}

/* Applying */

static bool names_clash(const tev_fields *fields, struct span data)
{
	JSON_EACH_MEMBER (item, data)
		if (edit_may_have(&fields->built, item.key))
			return true;
	return false;
}

static int append_changed(struct buffer *object, const tev_fields *fields, struct span data)
{
	__attribute__((cleanup(edit_release))) struct edit edit = {};
	const struct change *changes = BUFFER_ITEMS(&fields->changes, struct change);
	int result = edit_start(&edit, data);

	for (size_t i = 0; result == 0 && i < BUFFER_COUNT(&fields->changes, struct change); i++)
		result = edit_set(&edit, changes[i].path, changes[i].value, true);
	buffer_append_byte(object, '{');
	edit_append_members(object, &edit);
	return result;
}

int tev_fields_apply(const tev_fields *fields, tev_event *event)
{
	AUTO_BUFFER struct buffer object = {};
	struct span data = event_data(event);

	if (fields->changes.size == 0)
		return 0;
	buffer_reserve(&object, data.size + fields->size + KIB / 2);
	if (names_clash(fields, data)) {
		if (append_changed(&object, fields, data) < 0)
			return -ENOMEM;
	} else {
		buffer_append_bytes(&object, data.data, data.size - 1);
		json_put_comma(&object);
		edit_append_members(&object, &fields->built);
	}
	buffer_append_byte(&object, '}');
	if (object.failed)
		return fail_memory();
	if (object.size > TEV_EVENT_SIZE_MAX)
		return fail_size();
	return event_store(event, EVENT_DATA, buffer_span(&object));
}

/* Collecting */

int tev_fields_new(tev_fields **fields)
{
	AUTO(tev_fields_free) tev_fields *self = calloc(1, sizeof(*self));
	int result = self ? edit_start(&self->built, SPAN("{}")) : fail_memory();

	if (result == 0)
		*fields = TAKE(self);
	return result;
}

void tev_fields_free(tev_fields *fields)
{
	if (!fields)
		return;
	buffer_free(&fields->changes);
	edit_release(&fields->built);
	arena_free(&fields->storage);
	free(fields);
}

static int add_change(tev_fields *fields, struct span path, struct span value, bool built)
{
	struct change change = { { arena_copy(&fields->storage, path), path.size }, value };

	if (!change.path.data)
		return fail_memory();

	int result = built ? 0 : edit_set(&fields->built, change.path, value, false);

	if (result > 0)
		return with_hint(
			fail_at(0, "an earlier field gave this name another kind of value"),
			"a[]=x needs a to be a list, and a[b]=x needs an object");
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

	if (first && edit_start(&fields->built, object) < 0)
		return -ENOMEM;
	JSON_EACH_MEMBER (item, object) {
		buffer_clear(&path);
		buffer_printf(&path, "[%.*s]", SPAN_ARGS(item.key));

		int result = path.failed
				     ? fail_memory()
				     : add_change(fields, buffer_span(&path), item.value, first);

		if (result < 0)
			return result;
	}
	return 0;
}

int tev_fields_add(tev_fields *fields, const char *text)
{
	AUTO_FIELD struct field field = { .text = text };
	int result = field_parse(&field, true);

	if (result < 0)
		return result;
	if (field.path.failed || field.value.failed)
		return fail_memory();
	if (fields->size + field.value.size > TEV_EVENT_SIZE_MAX)
		return fail_size();

	struct span value = { arena_copy(&fields->storage, buffer_span(&field.value)),
			      field.value.size };

	if (!value.data)
		return fail_memory();
	fields->size += value.size;
	if (field.path.size == 0)
		return add_whole(fields, value);
	return add_change(fields, buffer_span(&field.path), value, false);
}
