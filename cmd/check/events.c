/* Files of events, read as publish would read them. Their topics count as published. */
#include "base/auto.h"
#include "base/error.h"
#include "check/checker.h"
#include "codec/place.h"
#include "model/event.h"
#include "type/type.h"

struct record {
	struct checker *checker;
	struct spot spot;
	tev_input *input;
	bool is_cloudevent;
	struct table type_names; /* those that the file has named so far */
	const tev_type *type;
	struct buffer marks;
	size_t faults;
};

/* The member or element with which a dotted path starts, and how much of the path it spells. */
static size_t follow_step(struct span value, struct span path, struct json_item *found)
{
	AUTO_BUFFER struct buffer scratch = {};
	struct span rest = path, step;
	size_t longest = 0;
	uint64_t index;

	/* A key may itself hold dots. */
	JSON_EACH_MEMBER (member, value) {
		struct span key = json_text(member.key, &scratch);

		if (key.size >= longest && span_starts_with(path, key) &&
		    (key.size == path.size || path.data[key.size] == '.')) {
			*found = member;
			longest = key.size;
		}
	}
	if (longest || !span_split(&rest, '.', &step) || !span_to_unsigned(step, &index))
		return longest;
	JSON_EACH_ELEMENT (element, value) {
		if (index-- == 0) {
			*found = (struct json_item){ .key = element.value, .value = element.value };
			return step.size;
		}
	}
	return 0;
}

/*
 * The place of what a path leads to from a field of the event, or of as much of it as was written.
 * A fault's own value will not do, since it may lie in an adapted copy.
 */
static struct spot spot_of(struct record *record, const char *field, struct span path)
{
	struct json_item item = { .key = input_record(record->input) };
	size_t size = follow_step(input_record(record->input), span_of(field), &item);

	while (size && path.size && (size = follow_step(item.value, path, &item)))
		path = span_after(path, MIN(size + 1, path.size));
	return (struct spot){ record->spot.origin,
			      input_place(record->input, &record->marks, item.key.data) };
}

static int report_fault(const struct schema_fault *fault, void *userdata)
{
	struct record *record = userdata;
	bool too_many = record->faults++ == TYPE_FAULTS_MAX;

	findings_add(&record->checker->findings, spot_of(record, "data", fault->path),
		     SEVERITY_ERROR, RULE_TYPE_MISMATCH, "the data does not fit %s: %s",
		     record->type->name, too_many ? TYPE_FAULTS_OMITTED : fault->message);
	return too_many;
}

/* A CloudEvent always has a type, and mostly no schema for it. */
static int find_type(struct record *record, const char *name)
{
	struct checker *checker = record->checker;

	if (record->is_cloudevent || tev_type_name_check(name) < 0 ||
	    table_find(&record->type_names, span_of(name)))
		return types_find(&checker->types, name, &record->type);
	if (!table_insert(&record->type_names, span_of(name)))
		return fail_memory();
	return types_require(&checker->types, &checker->findings, name,
			     spot_of(record, "type", SPAN("")), &record->type);
}

static int check_data(struct record *record, const tev_event *event, struct schema_run *run)
{
	const char *name = tev_event_get(event, "type");
	struct span data = event_data(event);

	if (!name)
		return 0;
	buffer_clear(&record->marks);
	record->faults = 0;

	int result = find_type(record, name);

	if (result == 0 && record->type)
		result = schema_adapt(record->type->schema, run, &data);
	if (result != -E2BIG)
		return MIN(result, 0);
	findings_add_error(&record->checker->findings, record->spot, RULE_TYPE_MISMATCH);
	return 0;
}

/* A file may be a capture or a sample, so it is nobody's call for a policy to deny. */
static int wire_topic(const struct record *record, struct table *topics, struct span topic)
{
	if (!record->checker->wires || table_find(topics, topic))
		return 0;
	if (!table_insert(topics, topic))
		return fail_memory();
	return wiring_add(&record->checker->wiring,
			  &(struct use){ ROLE_PUBLISHES, topic, topic, record->spot,
					 record->spot.origin->name });
}

int check_events(struct checker *checker, const struct origin *origin, int fd, bool cloudevents)
{
	AUTO(tev_input_free) tev_input *input = NULL;
	AUTO_TABLE struct table topics = { .value_size = 1 };
	struct record record = {
		checker, { origin }, .is_cloudevent = cloudevents, .type_names.value_size = 1
	};
	AUTO_RUN struct schema_run run = { .visit = report_fault, .userdata = &record };
	tev_event *event;
	int result = tev_input_new(&input, fd, origin->name);

	if (result >= 0 && cloudevents)
		result = tev_input_set_format(input, "cloudevents");
	record.input = input;
	while (result >= 0 && (result = tev_input_next(input, &event, -1)) != 0) {
		if (result == -EINVAL || result == -E2BIG) {
			findings_add_error(&checker->findings, (struct spot){ origin }, RULE_EVENT);
			result = buffer_check(&checker->findings.list);
		} else if (result > 0) {
			record.spot.place = (struct place){ tev_input_line(input), 1 };
			result = check_data(&record, event, &run);
			if (result == 0)
				result = wire_topic(&record, &topics, event_topic(event));
		}
	}
	table_free(&record.type_names);
	buffer_free(&record.marks);
	return result;
}
