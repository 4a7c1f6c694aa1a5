/* Topics and pruning. JetStream has no index of what these need, so both read the events. */
#include <inttypes.h>
#include <stdio.h>

#include "base/table.h"
#include "bus/nats/audience.h"
#include "bus/nats/group.h"
#include "bus/nats/stream.h"
#include "bus/nats/tail.h"
#include "model/selector.h"

static int count_topics(struct jet *jet, const tev_selector *selector, struct table *topics)
{
	AUTO(tail_close) struct tail *tail = NULL;
	AUTO_BUFFER struct buffer storage = {};
	AUTO_EVENT tev_event event = {};
	struct delivery delivery;
	int result = tail_open(jet, &(struct tail_request){ selector, .to = UINT64_MAX }, &tail);

	while (result >= 0 && (result = tail_wait_next(tail, &delivery)) > 0) {
		result = message_to_event(jet, &delivery, &storage, &event);
		if (result < 0 ||
		    (selector && !selector_admits_topic(selector, event_topic(&event))))
			continue;

		struct topic_info *info = table_insert(topics, event_topic(&event));

		if (!info)
			return fail_memory();
		info->count++;
		info->unhandled += event_has(&event, EVENT_UNHANDLED);
		info->last_offset = event.offset;
		info->last_time = tev_event_time(&event);
	}
	return result;
}

int jet_list_topics(struct backend *backend, const tev_selector *selector, topic_visitor visit,
		    void *userdata)
{
	AUTO_TABLE struct table topics = { .value_size = sizeof(struct topic_info) };
	int result = count_topics(jet_of(backend), selector, &topics);

	table_sort(&topics);
	TABLE_EACH (entry, &topics) {
		struct topic_info *info = entry->value;

		info->topic = entry->key;
		if (result == 0)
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

static bool may_go(const struct pruning *pruning, const tev_event *event)
{
	struct prune_result *result = pruning->result;

	if (tev_event_time(event) >= pruning->request->before &&
	    pruning->bytes - MIN(result->bytes, pruning->bytes) <= pruning->request->keep_size)
		return false;
	for (size_t i = 0; i < BUFFER_COUNT(pruning->debtors, struct listener); i++) {
		const struct listener *debtor = BUFFER_ITEMS(pruning->debtors, struct listener) + i;

		if (event->offset > debtor->id && selector_admits(debtor->selector, event)) {
			snprintf(result->held_by, sizeof(result->held_by), "%s", debtor->label);
			return false;
		}
	}
	return true;
}

static int find_end(struct pruning *pruning, uint64_t last)
{
	AUTO(tail_close) struct tail *tail = NULL;
	AUTO_BUFFER struct buffer storage = {};
	AUTO_EVENT tev_event event = {};
	struct delivery delivery;
	int result = tail_open(pruning->jet, &(struct tail_request){ .to = last }, &tail);

	while (result >= 0 && (result = tail_wait_next(tail, &delivery)) > 0) {
		result = message_to_event(pruning->jet, &delivery, &storage, &event);
		if (result < 0 || !may_go(pruning, &event))
			break;
		pruning->through = delivery.sequence;
		pruning->result->events++;
		pruning->result->bytes += message_stored_size(delivery.message);
	}
	return result;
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
	result = find_end(&pruning, state.last);
	if (result < 0 || !pruning.through)
		return result;
	snprintf(purge, sizeof(purge), "{\"seq\":%" PRIu64 "}", pruning.through + 1);
	return jet_api(pruning.jet, 0, span_of(purge), NULL, "STREAM.PURGE.%s",
		       pruning.jet->events);
}
