/*
 * Reading a capture from its start. Offsets must rise, so an event whose own is missing, or is not
 * above the one before (as where two captures were joined), gets the next.
 */
#include "base/auto.h"
#include "base/clock.h"
#include "bus/capture/capture.h"
#include "codec/input.h"

/* How often a file that is followed is looked at. */
#define GROWTH_INTERVAL (250 * MILLISECOND)

/* A search pauses after this many reads, for the caller's timeouts and signals. */
#define READS_BEFORE_PAUSE 32

struct forward {
	struct cursor cursor;
	struct read_request request;
	tev_input *input;
	bool follows_file;
	uint64_t offset; /* of the last event read */
	struct wake wake;
};

/* Returns 1 if the event is wanted. */
static int consider(struct forward *self, tev_event *event)
{
	const struct read_request *request = &self->request;
	int result = event->offset > self->offset ? 0 : event_store_offset(event, self->offset + 1);

	if (result < 0)
		return result;
	self->offset = event->offset;
	self->cursor.position = MAX(self->cursor.position, MIN(event->offset, request->to));
	if (event->offset < request->from || event->offset > request->to ||
	    !read_request_covers(request, event))
		return 0;
	return request->selector ? tev_selector_match(request->selector, event) : 1;
}

static int pause_until(struct forward *self, int fd, int64_t deadline)
{
	self->wake = (struct wake){ fd, deadline };
	return -EAGAIN;
}

static int read_more(struct forward *self)
{
	struct source *source = &self->input->source;
	int result = source_fill(source, 0);

	if (result == -ETIMEDOUT || result == -EINTR)
		return pause_until(self, source->fd, NEVER);
	/* The end of a file completes a YAML document. In JSON, its writer may be mid-line. */
	if (result == 0 && self->follows_file && self->input->step != yaml_step) {
		source->ended = false;
		return pause_until(self, -1, deadline_after(GROWTH_INTERVAL));
	}
	return result;
}

static int next(struct cursor *cursor, tev_event *event)
{
	struct forward *self = (struct forward *)cursor;
	tev_event *found = &self->input->event;
	int result = 0;

	for (unsigned reads = 0; result <= 0;) {
		if (self->offset >= self->request.to)
			return 0;
		result = input_next_buffered(self->input);
		if (result == 0 && self->follows_file) {
			self->input->source.ended = false;
			return pause_until(self, -1, deadline_after(GROWTH_INTERVAL));
		}
		if (result == 0)
			return 0;
		if (result == -EAGAIN && reads++ == READS_BEFORE_PAUSE)
			return pause_until(self, -1, 0);
		if (result == -EAGAIN && (result = read_more(self)) >= 0)
			result = 0;
		if (result > 0)
			result = consider(self, found);
		if (result < 0)
			return result;
	}
	event_clear(event);

	struct arena storage = event->storage;

	*event = *found;
	event->storage = storage;
	return 1;
}

static int prepare_wait(struct cursor *cursor, struct wake *wake)
{
	*wake = ((struct forward *)cursor)->wake;
	return 0;
}

static void close_forward(struct cursor *cursor)
{
	tev_input_free(((struct forward *)cursor)->input);
	free(cursor);
}

static const struct cursor_ops forward_ops = { next, prepare_wait, close_forward };

int capture_read_forward(struct capture *capture, const struct read_request *request, bool live,
			 struct cursor **cursor)
{
	AUTO_FREE struct forward *self = malloc(sizeof(*self));

	if (!self)
		return fail_memory();
	*self = (struct forward){
		.cursor = { &forward_ops, request->from ? request->from - 1 : 0 },
		.request = *request,
	};

	int result = capture_input(capture, live, &self->input, &self->follows_file);

	if (result < 0)
		return result;
	self->follows_file = self->follows_file && request->follow && !request->reverse;
	*cursor = &TAKE(self)->cursor;
	return 0;
}

int capture_scan(struct capture *capture, const struct read_request *request,
		 int (*visit)(const tev_event *event, void *userdata), void *userdata)
{
	AUTO(cursor_close) struct cursor *cursor = NULL;
	AUTO_EVENT tev_event event = {};
	int result = capture_read_forward(capture, request, false, &cursor);

	while (result >= 0 && (result = cursor_wait_next(cursor, &event, NEVER)) > 0)
		result = visit(&event, userdata);
	return result;
}
