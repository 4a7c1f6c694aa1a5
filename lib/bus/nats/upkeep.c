/* Topics and pruning. JetStream has no index of what these need, so both read the events. */
#include <inttypes.h>
#include <stdio.h>

#include "base/table.h"
#include "bus/nats/audience.h"
#include "bus/nats/group.h"
#include "bus/nats/scan.h"
#include "bus/nats/stream.h"
#include "model/selector.h"

static int count_topic(UNUSED const struct delivery *delivery, const tev_event *event, void *topics)
{
	struct topic_info *info = table_insert(topics, event_topic(event));

	if (!info)
		return fail_memory();
	info->count++;
	info->unhandled += event_has(event, EVENT_UNHANDLED);
	info->last_offset = event->offset;
	info->last_time = tev_event_time(event);
	return 0;
}

int jet_list_topics(struct backend *backend, const tev_selector *selector, topic_visitor visit,
		    void *userdata)
{
	AUTO_TABLE struct table topics = { .value_size = sizeof(struct topic_info) };
	int result =
		scan_each(jet_of(backend), &(struct tail_request){ selector, .to = UINT64_MAX },
			  count_topic, &topics);

	table_sort(&topics);
	TABLE_EACH (entry, &topics) {
		struct topic_info *info = entry->value;

		info->topic = entry->key;
		if (result == 0 && (!selector || selector_admits_topic(selector, info->topic)))
			result = visit(info, userdata);
	}
	return result;
}

/* Pruning keeps each group as a listener, whose id is the offset up to which it owes nothing. */
struct pruning {
	struct jet *jet;
	const struct prune_request *request;
	struct prune_result *result;
	struct buffer *debtors;
	uint64_t bytes; /* that the stream held at the start */
	uint64_t through;
};

static int add_debtor(const struct group *group, void *userdata)
{
	const struct pruning *pruning = userdata;
	struct listener debtor = {};
	int result = group_finished(pruning->jet, group, &debtor.id);

	snprintf(debtor.label, sizeof(debtor.label), "%s", group->name);
	return result ?: audience_add(pruning->debtors, &debtor, group->selector);
}

/* Returns 1 at the first event that is to stay. */
static int consider(const struct delivery *delivery, const tev_event *event, void *userdata)
{
	struct pruning *pruning = userdata;
	struct prune_result *result = pruning->result;

	if (tev_event_time(event) >= pruning->request->before &&
	    pruning->bytes - MIN(result->bytes, pruning->bytes) <= pruning->request->keep_size)
		return 1;
	for (size_t i = 0; i < BUFFER_COUNT(pruning->debtors, struct listener); i++) {
		const struct listener *debtor = BUFFER_ITEMS(pruning->debtors, struct listener) + i;

		if (event->offset > debtor->id && selector_admits(debtor->selector, event)) {
			snprintf(result->held_by, sizeof(result->held_by), "%s", debtor->label);
			return 1;
		}
	}
	pruning->through = event->offset;
	result->events++;
	result->bytes += message_stored_size(delivery->message);
	return 0;
}

int jet_prune(struct backend *backend, const struct prune_request *request,
	      struct prune_result *outcome)
{
	AUTO_AUDIENCE struct buffer debtors = {};
	struct pruning pruning = { jet_of(backend), request, outcome, &debtors };
	struct bus_state state;
	char purge[48];
	int result = stream_describe(pruning.jet, 0, &state);

	*outcome = (struct prune_result){ 0 };
	if (result == 0 && !request->force)
		result = group_each(pruning.jet, add_debtor, &pruning);
	if (result < 0)
		return result;
	pruning.bytes = state.bytes;
	result = scan_each(pruning.jet, &(struct tail_request){ .to = state.last }, consider,
			   &pruning);
	if (result < 0 || !pruning.through)
		return MIN(result, 0);
	snprintf(purge, sizeof(purge), "{\"seq\":%" PRIu64 "}", pruning.through + 1);
	return jet_api(pruning.jet, 0, span_of(purge), NULL, "STREAM.PURGE.%s",
		       pruning.jet->events);
}
