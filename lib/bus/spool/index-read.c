/* Walking an index: to find what a request may want, and to count without reading the events. */
#include "base/hash.h"
#include "bus/spool/index.h"
#include "model/selector.h"

/* Deeper than any tree that a writer makes. */
#define LEVEL_MAX 32

void index_close(struct index *index)
{
	close_fd(&index->fd);
	buffer_free(&index->topics);
}

bool index_read_summary(struct index *index, uint64_t node, struct summary *summary)
{
	return index->fd >= 0 && node >= sizeof(*summary) && node <= INT64_MAX &&
	       words_read(index->fd, summary, sizeof(*summary), node - sizeof(*summary)) > 0 &&
	       summary->topics_size <= node - sizeof(*summary) && summary->previous < node;
}

bool index_read_topics(struct index *index, uint64_t node, const struct summary *summary,
		       struct span *topics)
{
	size_t size = (size_t)summary->topics_size;

	buffer_clear(&index->topics);

	char *room = buffer_reserve(&index->topics, size);

	*topics = (struct span){ room, size };
	return room && !(summary->flags & SUMMARY_NO_TOPICS) &&
	       file_read_at(index->fd, room, size, index_last_child(node, summary)) ==
		       (ssize_t)size &&
	       hash_bytes(room, size) == summary->topics_checksum;
}

struct walk {
	const struct segment *segment;
	struct walker *walker;
	struct index *index;
};

/* Walks the row of nodes that ends with `node` and covers the range; all are below `level`. */
static int walk_row(const struct walk *walk, uint64_t node, struct range range, uint64_t level)
{
	struct walker *walker = walk->walker;
	struct summary summary;
	int result = 0;

	while (result == 0 && range.end > range.start) {
		if (!index_read_summary(walk->index, node, &summary) || summary.end != range.end ||
		    summary.start < range.start || summary.start >= summary.end ||
		    summary.level >= level) {
			walker->broken = true;
			return walker->read(walker, walk->segment, range.start, range.end);
		}

		enum verdict verdict = walker->judge(walker, walk->index, node, &summary);

		if (verdict == VERDICT_OPEN && summary.level > 0)
			result = walk_row(walk, index_last_child(node, &summary),
					  (struct range){ summary.start, summary.end },
					  summary.level);
		else if (verdict != VERDICT_DONE)
			result = walker->read(walker, walk->segment, summary.start, summary.end);
		range.end = summary.start;
		node = summary.previous;
	}
	return result;
}

/* Returns where the last node ends. */
static uint64_t open_index(const struct segment *segment, struct index *index)
{
	close_fd(&index->fd);
	index->fd =
		spool_open_file(segment->spool, segment_index_path(segment->name).text, O_RDONLY);
	if (!segment->sealed)
		return segment->index_size;

	off_t size = index->fd < 0 ? 0 : lseek(index->fd, 0, SEEK_END);

	return (uint64_t)MAX(size, 0);
}

int index_walk(const struct segment *segment, struct walker *walker)
{
	AUTO_INDEX struct index index = { .fd = -1 };
	const struct walk walk = { segment, walker, &index };
	uint64_t covered = segment->sealed ? segment->length : segment->indexed;
	uint64_t node = covered ? open_index(segment, &index) : 0;
	struct summary root;
	int result = 0;

	walker->broken = false;

	/* An index that covers more than is there tells of lost events, and is kept for that. */
	if (segment->sealed && covered && !walker->strict &&
	    (!index_read_summary(&index, node, &root) || root.end < covered) &&
	    index_rebuild(segment) == 0)
		node = open_index(segment, &index);

	if (covered < segment->length)
		result = walker->read(walker, segment, covered, segment->length);
	return result < 0 ? result : walk_row(&walk, node, (struct range){ 0, covered }, LEVEL_MAX);
}

struct counter {
	struct walker walker;
	bool topics;
	const tev_selector *selector;
	struct tally *tally;
};

static bool counts_topic(const struct counter *counter, struct span topic)
{
	return !counter->selector || selector_admits_topic(counter->selector, topic);
}

static enum verdict count_node(struct walker *walker, struct index *index, uint64_t node,
			       const struct summary *summary)
{
	struct counter *counter = (struct counter *)walker;
	struct span topics = SPAN("");
	struct topic_info topic;

	if (counter->topics && !index_read_topics(index, node, summary, &topics))
		return VERDICT_OPEN;
	tally_add_summary(counter->tally, summary);
	while (topics_next(&topics, &topic))
		if (counts_topic(counter, topic.topic))
			tally_add_topic(counter->tally, &topic);
	return VERDICT_DONE;
}

static int count_lines(struct walker *walker, const struct segment *segment, uint64_t start,
		       uint64_t end)
{
	struct counter *counter = (struct counter *)walker;
	AUTO_SCAN struct scan scan = {};
	struct piece piece;
	int result;

	scan_start(&scan, segment, start, end, false);
	while ((result = scan_next(&scan, &piece)) > 0)
		if (piece.kind == PIECE_EVENT && counts_topic(counter, event_topic(&piece.event)))
			tally_add_piece(counter->tally, &piece);
	return result;
}

int index_tally(const struct segment *segment, bool topics, const tev_selector *selector,
		struct tally *tally)
{
	struct counter counter = { { count_node, count_lines }, topics, selector, tally };

	if (!topics)
		tally->summary.flags |= SUMMARY_NO_TOPICS;

	int result = index_walk(segment, &counter.walker);

	return result == 0 && tally->failed ? fail_memory() : result;
}

struct planner {
	struct walker walker;
	const struct read_request *request;
	unsigned flags;
	uint64_t start;
	struct buffer *ranges;
};

static bool is_narrow(const struct planner *planner)
{
	const tev_selector *selector = planner->request->selector;

	return planner->flags ||
	       (selector && (!selector_is_broad(selector) || selector_wants_unhandled(selector)));
}

static bool may_hold_topic(const tev_selector *selector, struct index *index, uint64_t node,
			   const struct summary *summary)
{
	struct topic_info topic;
	struct span topics;

	if (selector_wants_unhandled(selector) && summary->unhandled == 0)
		return false;
	if (selector_is_broad(selector) || !index_read_topics(index, node, summary, &topics))
		return true;
	while (topics_next(&topics, &topic))
		if (selector_admits_topic(selector, topic.topic))
			return true;
	return false;
}

static enum verdict plan_node(struct walker *walker, struct index *index, uint64_t node,
			      const struct summary *summary)
{
	const struct planner *planner = (struct planner *)walker;
	const struct read_request *request = planner->request;
	int64_t earliest = request->event_time ? summary->earliest_occurred : summary->earliest;
	int64_t latest = request->event_time ? summary->latest_occurred : summary->latest;

	if (summary->end <= planner->start)
		return VERDICT_DONE;
	if ((summary->flags & SUMMARY_DAMAGED) || summary->count == 0)
		return VERDICT_OPEN;
	if (summary->last < request->from || summary->first > request->to ||
	    latest < request->since || earliest >= request->until ||
	    (planner->flags && !(summary->flags & planner->flags)) ||
	    (request->selector && !may_hold_topic(request->selector, index, node, summary)))
		return VERDICT_DONE;
	if (is_narrow(planner) || summary->first < request->from || summary->last > request->to ||
	    earliest < request->since || latest >= request->until)
		return VERDICT_OPEN;
	return VERDICT_READ;
}

static int plan_lines(struct walker *walker, const struct segment *segment UNUSED, uint64_t start,
		      uint64_t end)
{
	const struct planner *planner = (struct planner *)walker;
	struct range range = { MAX(start, planner->start), end };
	size_t count = BUFFER_COUNT(planner->ranges, struct range);
	struct range *later =
		count ? BUFFER_ITEMS(planner->ranges, struct range) + count - 1 : NULL;

	if (range.start >= range.end)
		return 0;
	if (later && later->start == range.end)
		later->start = range.start;
	else
		BUFFER_PUSH(planner->ranges, range);
	return buffer_check(planner->ranges);
}

int index_plan(const struct segment *segment, const struct read_request *request, unsigned flags,
	       uint64_t start, struct buffer *ranges)
{
	struct planner planner = { { plan_node, plan_lines }, request, flags, start, ranges };

	buffer_clear(ranges);
	if (segment->length <= start + INDEX_BLOCK / 4 ||
	    (!segment->sealed && start >= segment->indexed))
		return plan_lines(&planner.walker, segment, start, segment->length);
	return index_walk(segment, &planner.walker);
}
