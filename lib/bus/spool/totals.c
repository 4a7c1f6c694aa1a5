/* What the bus holds, added up from the indexes. */
#include "bus/spool/index.h"

static int tally_log(struct spool *spool, const struct head *head, bool topics,
		     const tev_selector *selector, struct tally *tally, uint64_t *bytes)
{
	AUTO_BUFFER struct buffer names = {};
	AUTO_SEGMENT struct segment segment = SEGMENT_CLOSED;
	int result = segment_list(spool, head, &names);

	for (size_t i = 0; result == 0 && i < BUFFER_COUNT(&names, uint64_t); i++) {
		result = segment_open(spool, head, BUFFER_ITEMS(&names, uint64_t)[i], &segment);
		if (result == 0) {
			*bytes += segment.length;
			result = index_tally(&segment, topics, selector, tally);
		} else if (result == -ENOENT) {
			result = 0;
		}
	}
	return result;
}

int spool_describe(struct backend *backend, bool totals, struct bus_state *state)
{
	struct spool *spool = spool_of(backend);
	AUTO_TALLY struct tally tally = TALLY_EMPTY;
	struct head head;
	int result = head_read(spool, &head);

	if (result < 0)
		return result;
	*state = (struct bus_state){ head_uuid(&head), head.first, head.last, TEV_EVENT_SIZE_MAX };
	if (!totals)
		return 0;
	result = tally_log(spool, &head, false, NULL, &tally, &state->bytes);
	state->events = tally.summary.count;
	state->first_time = tally.summary.earliest;
	state->last_time = tally.summary.latest;
	return result;
}

int spool_list_topics(struct backend *backend, const tev_selector *selector, topic_visitor visit,
		      void *userdata)
{
	struct spool *spool = spool_of(backend);
	AUTO_TALLY struct tally tally = TALLY_EMPTY;
	struct head head;
	int result = head_read(spool, &head);

	if (result >= 0)
		result = tally_log(spool, &head, true, selector, &tally, &(uint64_t){ 0 });
	if (result < 0)
		return result;
	table_sort(&tally.topics);
	TABLE_EACH (entry, &tally.topics) {
		struct topic_info *topic = entry->value;

		topic->topic = entry->key;
		result = visit(topic, userdata);
		if (result != 0)
			break;
	}
	return result;
}
