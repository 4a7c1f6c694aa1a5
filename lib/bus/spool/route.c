#include <inttypes.h>

#include "bus/spool/route.h"

static int open_segment(struct route *route, uint64_t name)
{
	route->frozen =
		route->state != HEAD_CURRENT && name == route->head.segment && route->head.length;
	return segment_open(route->spool, &route->head, name, &route->segment);
}

int route_start(struct route *route, struct spool *spool, const struct read_request *request,
		unsigned flags)
{
	*route = (struct route){ spool, request, flags, .segment = SEGMENT_CLOSED };

	int state = head_read(spool, &route->head);

	if (state < 0)
		return state;
	route->state = (enum head_state)state;
	route->passed = (request->from ? request->from : route->head.first) - 1;
	if (request->reverse || route->passed < route->head.last)
		return 0;

	/* From the present on, there is nothing to search for. */
	route->passed = route->head.last;
	route->edge = route->head.length;

	int result = open_segment(route, route->head.segment);

	return result == -ENOENT ? 0 : result;
}

void route_release(struct route *route)
{
	segment_close(&route->segment);
	buffer_free(&route->names);
	buffer_free(&route->ranges);
}

int route_refresh(struct route *route)
{
	struct head head;
	int state = head_read(route->spool, &head);

	if (state < 0)
		return state;

	bool moved = head.segment != route->head.segment || head.length != route->head.length;

	if (head.segment != route->head.segment)
		buffer_clear(&route->names);
	route->head = head;
	route->state = (enum head_state)state;
	return moved;
}

static int plan(struct route *route, uint64_t start)
{
	route->ranges_taken = 0;
	return index_plan(&route->segment, route->request, route->flags, start, &route->ranges);
}

static int report_pruned(struct route *route)
{
	uint64_t from = route->passed + 1;

	segment_close(&route->segment);
	route->segment.name = 0;
	route->passed = route->head.first - 1;
	route->skipped = false;
	return fail(EOVERFLOW,
		    "missed the events at offsets %" PRIu64 " to %" PRIu64
		    ": they were pruned before they were read",
		    from, route->passed);
}

/* Opens a segment and plans it from `start`. One that cannot be found counts as read. */
static int enter(struct route *route, uint64_t name, uint64_t start)
{
	struct head now;
	int result = open_segment(route, name);

	buffer_clear(&route->ranges);
	route->ranges_taken = 0;
	route->edge = route->request->reverse ? route->segment.length : start;
	if (result != -ENOENT)
		return result < 0 ? result : plan(route, start);

	route->skipped = true;
	result = head_read(route->spool, &now);
	if (result < 0)
		return result;
	if (name >= now.first)
		return with_hint(fail(EUCLEAN, "%s/%s is missing, with its events",
				      route->spool->path, segment_path(name).text),
				 REPAIR_HINT);
	route->head.first = MIN(now.first, route->head.last + 1);
	return 0;
}

/* The greatest name at or below `offset`, or with `above` the least above it; 0 if there is none.
 */
static int find_segment(struct route *route, uint64_t offset, bool above, uint64_t *name)
{
	*name = 0;
	if (offset >= route->head.segment) {
		*name = above ? 0 : route->head.segment;
		return 0;
	}

	int result =
		route->names.size ? 0 : segment_list(route->spool, &route->head, &route->names);
	const uint64_t *names = BUFFER_ITEMS(&route->names, uint64_t);
	size_t low = 0, high = BUFFER_COUNT(&route->names, uint64_t);

	if (result < 0) {
		buffer_clear(&route->names);
		return result;
	}
	while (low < high) {
		size_t middle = low + (high - low) / 2;

		if (names[middle] <= offset)
			low = middle + 1;
		else
			high = middle;
	}
	*name = above ? names[low] : low ? names[low - 1] : 0;
	return 0;
}

/* What has been committed to the segment since it was planned. Returns whether there is any. */
static int catch_up(struct route *route)
{
	struct segment *segment = &route->segment;
	const struct head *head = &route->head;
	uint64_t planned = segment->length;
	struct stat status;

	if (segment->sealed || route->frozen ||
	    (segment->name == head->segment && head->length <= planned))
		return 0;
	if (segment->fd < 0) {
		int result = planned ? 0 : enter(route, segment->name, 0);

		return result < 0 ? result : planned == 0;
	}

	/* Through the descriptor, a segment that has been pruned or repaired can still be finished.
	 */
	segment->sealed = segment->name != head->segment;
	if (segment->sealed && fstat(segment->fd, &status) < 0)
		return spool_fail(route->spool, "read", segment_path(segment->name).text);
	segment->length = segment->sealed ? (uint64_t)status.st_size : head->length;
	segment->indexed = head->indexed;
	segment->index_size = head->index_size;

	int result = plan(route, planned);

	return result < 0 ? result : 1;
}

/* Returns 1 once there is a new plan, or 0 at the end. */
static int move_forwards(struct route *route)
{
	uint64_t current = route->segment.name, name = 0;
	int result = current ? catch_up(route) : 0;

	if (result != 0)
		return result;
	route->skipped |= current && route->edge < route->segment.length;
	route->edge = route->segment.length;
	if (current == route->head.segment) {
		route->passed = MAX(route->passed, route->head.last);
		return 0;
	}
	if (route->passed + 1 < route->head.first)
		return report_pruned(route);

	if (!current)
		result = find_segment(route, route->passed + 1, false, &name);
	if (result == 0 && !name)
		result = find_segment(route, current, true, &name);
	if (result < 0)
		return result;
	if (current)
		route->passed = MAX(route->passed, name - 1);
	else
		route->skipped = route->passed >= name && name > route->head.first;
	if (route->passed >= route->request->to)
		return 0;
	result = enter(route, name, 0);
	return result < 0 ? result : 1;
}

static int move_backwards(struct route *route)
{
	uint64_t current = route->segment.name, name;
	int result = find_segment(route, current ? current - 1 : route->request->to, false, &name);

	route->skipped |= current ? route->edge > 0 : name != route->head.segment;
	route->edge = 0;
	if (result < 0 || name < route->head.first || (current && current <= route->request->from))
		return result;
	result = enter(route, name, 0);
	return result < 0 ? result : 1;
}

int route_next(struct route *route, struct range *range)
{
	bool reverse = route->request->reverse;

	while (route->ranges_taken == BUFFER_COUNT(&route->ranges, struct range)) {
		int result = reverse ? move_backwards(route) : move_forwards(route);

		if (result <= 0)
			return result;
	}

	size_t count = BUFFER_COUNT(&route->ranges, struct range), taken = route->ranges_taken++;

	*range = BUFFER_ITEMS(&route->ranges, struct range)[reverse ? taken : count - 1 - taken];

	bool apart = route->skipped || route->edge != (reverse ? range->end : range->start);

	route->skipped = false;
	route->edge = reverse ? range->start : range->end;
	return apart ? ROUTE_APART : ROUTE_ADJOINING;
}
