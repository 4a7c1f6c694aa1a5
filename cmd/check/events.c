/* Files of events, read as publish would read them. Their topics count as published. */
#include "base/auto.h"
#include "base/error.h"
#include "check/checker.h"
#include "model/event.h"
#include "type/type.h"

struct record {
	struct checker *checker;
	struct spot spot;
	const tev_type *type;
};

static int report_fault(const struct schema_fault *fault, void *userdata)
{
	const struct record *record = userdata;

	findings_add(&record->checker->findings, record->spot, SEVERITY_ERROR, RULE_TYPE_MISMATCH,
		     "the data does not fit %s: %s", record->type->name, fault->message);
	return 0;
}

static int check_data(struct record *record, const tev_event *event, struct schema_run *run)
{
	const char *name = tev_event_get(event, "type");
	struct span data = event_data(event);
	int result = name ? types_find(&record->checker->types, name, &record->type) : 0;

	if (result == 0 && name && record->type)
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

int check_events(struct checker *checker, const struct origin *origin, int fd)
{
	AUTO(tev_input_free) tev_input *input = NULL;
	AUTO_TABLE struct table topics = { .value_size = 1 };
	struct record record = { checker, { origin } };
	AUTO_RUN struct schema_run run = { .visit = report_fault, .userdata = &record };
	tev_event *event;
	int result = tev_input_new(&input, fd, origin->name);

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
	return result;
}
