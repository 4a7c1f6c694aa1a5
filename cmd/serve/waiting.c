/* "wait" and "skip", and the lines that tell how an event was handled. */
#include "serve/waiting.h"

#include "base/clock.h"

#define KEPT_FOR (5 * MINUTE)

/* Each may hold a descriptor. */
#define KEPT_MAX 128

static void waiting_free(struct waiting *waiting)
{
	if (!waiting)
		return;
	if (waiting->watch)
		waiting->watch->ops->close(waiting->watch);
	buffer_free(&waiting->lines);
	free(waiting->as);
	free(waiting);
}

int waiting_start(struct session *session, uint64_t offset, struct watch *watch)
{
	waiting_free(session->waiting);
	session->waiting = malloc(sizeof(*session->waiting));
	if (session->waiting)
		*session->waiting = (struct waiting){ offset, watch, .wanted = true };
	else if (watch)
		watch->ops->close(watch);
	return session->waiting ? 0 : fail_memory();
}

static void conclude(struct waiting *waiting, int result)
{
	if (result < 0)
		message_begin_error(&waiting->lines, "handled", result);
	else
		message_begin(&waiting->lines, "handled");
	message_end(&waiting->lines);
}

int waiting_resume(struct session *session, uint64_t offset)
{
	if (session->waiting && session->waiting->offset == offset) {
		session->waiting->wanted = true;
		session->waiting->sent = 0;
		return 0;
	}

	int result = waiting_start(session, offset, NULL);

	if (result == 0)
		conclude(session->waiting,
			 fail(ENOENT, "the server has lost track of the event's handlers"));
	return result;
}

int serve_wait(struct request *request)
{
	struct brief message = {};

	return request_get(request, wait_shape, &message)
		       ?: waiting_resume(request->session, message.number);
}

int serve_skip(struct request *request)
{
	struct waiting *waiting = request->session->waiting;
	struct brief message = {};
	int result = request_get(request, skip_shape, &message);

	if (result == 0 && !message.number)
		waiting_free(TAKE(request->session->waiting));
	else if (result == 0 && waiting && waiting->watch)
		waiting->watch->ops->skip(waiting->watch, message.number);
	return result;
}

static void collect_reports(struct waiting *waiting, struct wake *wake)
{
	struct watch *watch = waiting->watch;
	struct watch_report report;
	struct wake next;
	int result;

	while ((result = watch->ops->next(watch, &report)) > 0) {
		buffer_append_byte(&waiting->lines, '{');
		message_put(&waiting->lines, watch_report_shape, &report);
		message_end(&waiting->lines);
	}
	if (result == -EAGAIN && (result = watch->ops->prepare_wait(watch, &next)) >= 0) {
		*wake = next;
		return;
	}
	conclude(waiting, result);
	watch->ops->close(TAKE(waiting->watch));
}

void waiting_pump(struct session *session, struct buffer *out, struct wake *wake)
{
	struct waiting *waiting = session->waiting;

	if (!waiting || !waiting->wanted)
		return;
	if (waiting->watch)
		collect_reports(waiting, wake);
	buffer_append(out, span_after(buffer_span(&waiting->lines), waiting->sent));
	out->failed |= waiting->lines.failed;
	waiting->sent = waiting->lines.size;
}

static struct waiting *take_kept(struct service *service, struct waiting *waiting)
{
	TAILQ_REMOVE(&service->waitings, waiting, others);
	service->waiting_count--;
	free(TAKE(waiting->as));
	return waiting;
}

void waiting_set_aside(struct session *session)
{
	struct service *service = session->service;
	struct waiting *waiting = TAKE(session->waiting);

	if (!waiting || !session->link) {
		waiting_free(waiting);
		return;
	}
	waiting->wanted = false;
	waiting->account = session->account;
	waiting->link = session->link;
	waiting->as = TAKE(session->as);
	waiting->expires = deadline_after(KEPT_FOR);
	TAILQ_INSERT_TAIL(&service->waitings, waiting, others);
	if (++service->waiting_count > KEPT_MAX)
		waiting_free(take_kept(service, TAILQ_FIRST(&service->waitings)));
}

void waiting_take_over(struct session *session)
{
	for (struct waiting *kept = TAILQ_FIRST(&session->service->waitings); kept;
	     kept = TAILQ_NEXT(kept, others)) {
		if (kept->link == session->link && kept->account == session->account &&
		    strcmp(kept->as, session->as) == 0) {
			session->waiting = take_kept(session->service, kept);
			return;
		}
	}
}

void waitings_expire(struct service *service, int64_t now)
{
	for (struct waiting *kept = TAILQ_FIRST(&service->waitings), *next;
	     kept && kept->expires <= now; kept = next) {
		next = TAILQ_NEXT(kept, others);
		waiting_free(take_kept(service, kept));
	}
}
