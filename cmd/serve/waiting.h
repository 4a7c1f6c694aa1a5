/*
 * A client's wait for the handlers of one event. It outlasts the connection: the watch goes on, and
 * all that was said of it is kept, for the next connection with the same link. It cannot outlast
 * the server, since no outcome is ever stored.
 */
#pragma once

#include "serve/session.h"

struct waiting {
	uint64_t offset;
	struct watch *watch; /* NULL once all have reported */
	struct buffer lines;
	size_t sent;
	bool wanted; /* the present connection has asked for the lines */

	/* While it has no connection. */
	TAILQ_ENTRY(waiting) others;
	const struct account *account;
	uint64_t link;
	char *as;
	int64_t expires;
};

/* Each takes the place of the session's last wait. The first takes the watch, even if it fails. */
int waiting_start(struct session *session, uint64_t offset, struct watch *watch);
int waiting_resume(struct session *session, uint64_t offset);

static inline bool session_is_waiting(const struct session *session)
{
	return session->waiting && session->waiting->wanted && session->waiting->watch;
}

void waiting_pump(struct session *session, struct buffer *out, struct wake *wake);

/* These are for the loop's thread alone. */
void waiting_set_aside(struct session *session);
void waiting_take_over(struct session *session);
void waitings_expire(struct service *service, int64_t now);
