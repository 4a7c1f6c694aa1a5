/* Hearing how an awaited event was handled. The reports end with the connection, for good. */
#include "bus/remote/remote.h"

struct remote_watch {
	struct watch base;
	struct link *link;
	struct buffer skipped; /* of uint64_t */
	bool finished;
};

static void skip(struct watch *base, uint64_t handler_id)
{
	struct remote_watch *watch = (struct remote_watch *)base;
	AUTO_BUFFER struct buffer line = {};

	BUFFER_PUSH(&watch->skipped, handler_id);
	message_begin_request(&line, "skip");
	message_put(&line, skip_shape, &(struct brief){ .number = handler_id });
	message_end(&line);
	link_send(watch->link, &line);
}

/* Its report may have been on its way already. */
static bool is_skipped(const struct remote_watch *watch, uint64_t handler_id)
{
	for (size_t i = 0; i < BUFFER_COUNT(&watch->skipped, uint64_t); i++)
		if (BUFFER_ITEMS(&watch->skipped, uint64_t)[i] == handler_id)
			return true;
	return false;
}

static int next(struct watch *base, struct watch_report *report)
{
	struct remote_watch *watch = (struct remote_watch *)base;
	struct span line;

	while (!watch->finished) {
		int result = link_receive(watch->link, &line, 0);

		if (result == LINK_LOST)
			error_set_hint(
				"the event is published, but how it was handled is not known");
		if (result < 0)
			return result;
		watch->finished = message_is(line, "handled");
		if (watch->finished && !span_is(json_get(line, "handled"), "true"))
			return message_fail(line);
		if (!message_is(line, "outcome"))
			continue;
		*report = (struct watch_report){};
		if (message_get(line, watch_report_shape, report, NULL) < 0)
			return -EPROTO;
		if (!is_skipped(watch, report->handler_id))
			return 1;
	}
	return 0;
}

static int prepare_wait(struct watch *base, struct wake *wake)
{
	*wake = link_wake(((struct remote_watch *)base)->link);
	return 0;
}

static void close_watch(struct watch *base)
{
	struct remote_watch *watch = (struct remote_watch *)base;

	if (!watch->finished)
		link_drop(watch->link);
	link_give_back(watch->link);
	buffer_free(&watch->skipped);
	free(watch);
}

int remote_watch_open(struct link *link, struct watch **opened)
{
	static const struct watch_ops ops = { skip, next, prepare_wait, close_watch };
	struct remote_watch *watch = malloc(sizeof(*watch));

	if (!watch) {
		link_drop(link);
		link_give_back(link);
		return fail_memory();
	}
	*watch = (struct remote_watch){ { &ops }, link };
	*opened = &watch->base;
	return remote_start_heartbeat(link->remote);
}
