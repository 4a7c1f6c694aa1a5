/*
 * A connection's life. Whatever wakes it, it takes one step: serve what has come, send what there
 * is, and say what to wait for. A step is bounded, so that every connection gets its turn.
 */
#include <inttypes.h>
#include <poll.h>

#include "serve/server.h"

/* With this much unsent it is given no more events, and after as much again no more replies. */
#define OUTPUT_ENOUGH (64 * KIB)

#define REQUESTS_PER_STEP 256
#define HELLO_SIZE_MAX (4 * KIB)
#define TLS_HANDSHAKE 22 /* the type of its first record */

/* For all the connections of one name together. */
#define UNREAD_MAX (256 * MIB)

/* Closing a socket with input unread would throw away our last line, so the peer gets this long. */
#define LINGER (2 * SECOND)

void connection_rouse(struct session *session)
{
	loop_add_until(((struct connection *)session)->timer, 0);
}

void connection_end(struct connection *connection, int failure)
{
	struct session *session = &connection->session;

	if (connection->state >= CONNECTION_ENDING)
		return;
	if (failure && failure != -EACCES && !connection->leaves)
		service_complain(session->service, session->account, session->peer,
				 tev_error_message());
	connection->broken |= connection->state == CONNECTION_HANDSHAKE;
	if (failure) {
		message_begin_error(&connection->wire.out, "bye", failure);
		message_end(&connection->wire.out);
	}
	connection->state = CONNECTION_ENDING;
	connection->server->open_count--;
}

static void flush(struct connection *connection)
{
	size_t before = wire_unsent(&connection->wire);
	int result = connection->broken ? 0 : wire_flush(&connection->wire);

	connection->broken |= result < 0 && result != -EAGAIN;
	if (wire_unsent(&connection->wire) < before)
		connection->spoke = clock_monotonic();
	if (wire_unsent(&connection->wire) < OUTPUT_ENOUGH)
		connection->replied = 0;
}

static void want(struct event *event, bool wanted)
{
	if (wanted != (event_pending(event, EV_READ | EV_WRITE, NULL) != 0))
		wanted ? event_add(event, NULL) : event_del(event);
}

static bool has_unsent(const struct connection *connection)
{
	return !connection->broken && wire_unsent(&connection->wire) > 0;
}

/* Serving requests */

static void take_reply(struct connection *connection, int result)
{
	if (result == 0) {
		wire_take(&connection->wire, connection->line);
		buffer_append(&connection->wire.out, buffer_span(&connection->reply));
		connection->replied += connection->reply.size;
		connection->admitted = connection->session.logged_in;
	} else if (result != SERVE_LATER) {
		connection_end(connection, result);
	}
	buffer_free(&connection->reply);
}

static struct connection *owner_of(struct job *job)
{
	return (struct connection *)(void *)((char *)job - offsetof(struct connection, job));
}

static void run_job(struct job *job)
{
	struct connection *connection = owner_of(job);

	if (connection->state == CONNECTION_ENDING) {
		session_withdraw(&connection->session, connection->leaves);
		return;
	}
	connection->result =
		session_serve(&connection->session, connection->line, true, &connection->reply);
	if (connection->result < 0 && (connection->error = malloc(sizeof(struct error))))
		error_save(connection->error);
}

static void finish_job(struct job *job)
{
	struct connection *connection = owner_of(job);
	AUTO_FREE struct error *error = TAKE(connection->error);

	connection->session.busy = false;
	connection->heard = clock_monotonic();
	if (error)
		error_restore(error);
	if (connection->state != CONNECTION_ENDING)
		take_reply(connection, connection->result);
	connection_step(connection);
}

/* The line stays where it is, since nothing is read meanwhile. */
static void start_job(struct connection *connection)
{
	connection->session.busy = true;
	connection->job = (struct job){ run_job, finish_job };
	want(connection->readable, false);
	workers_add(&connection->server->workers, &connection->job);
}

static void charge_input(struct connection *connection, size_t size)
{
	if (connection->payer)
		connection->payer->unread -= connection->charged;
	connection->payer = connection->session.account;
	connection->payer->unread += connection->charged = size;
}

static int check_size(struct connection *connection)
{
	uint64_t most =
		connection->admitted ? connection->server->service.limits.line : HELLO_SIZE_MAX;

	charge_input(connection, connection->admitted ? connection->line.size : 0);
	if (!connection->admitted && connection->line.size &&
	    connection->line.data[0] == TLS_HANDSHAKE)
		return fail(EPROTO, "the client speaks TLS, and this address does not");
	if (connection->line.size >= most)
		return fail(E2BIG, "a line is over the limit of %" PRIu64 " bytes%s", most,
			    connection->admitted ? "" : " that holds before logging in");
	if (connection->payer->unread > UNREAD_MAX && connection->charged > OUTPUT_ENOUGH)
		return fail(EUSERS, "%s has over %zu MiB of requests under way",
			    connection->payer->name, UNREAD_MAX / MIB);
	return 0;
}

/* Returns when to go on with the requests that are left: NEVER if that is not up to the clock. */
static int64_t serve_requests(struct connection *connection)
{
	for (int count = 0; count < REQUESTS_PER_STEP; count++) {
		bool whole = wire_peek(&connection->wire, &connection->line);
		int result = check_size(connection);

		if (result == 0 && (!whole || connection->replied >= OUTPUT_ENOUGH))
			return NEVER;
		if (result == 0)
			result = session_serve(&connection->session, connection->line, false,
					       &connection->reply);
		if (result == SERVE_ON_WORKER) {
			buffer_free(&connection->reply);
			start_job(connection);
			return NEVER;
		}
		take_reply(connection, result);
		if (result < 0)
			return result == SERVE_LATER ? deadline_after(MILLISECOND) : NEVER;
	}
	return 0;
}

/* The steps of each state */

static void shake_hands(struct connection *connection)
{
	int result = connection->server->tls->handshake(connection->wire.stream);

	want(connection->readable, result == POLLIN);
	want(connection->writable, result == POLLOUT);
	if (result == 0)
		connection->state = CONNECTION_OPEN;
	else if (result < 0)
		connection_end(connection, result == -EPROTO ? result : 0);
}

static int find_reason_to_end(struct connection *connection)
{
	struct session *session = &connection->session;
	const struct server *server = connection->server;

	if (connection->refused)
		return fail(EUSERS, "the server has reached its limit of %" PRIu64 " connections",
			    server->service.limits.connections);
	if (session->superseded)
		return fail(ECONNRESET, "another connection has taken this one's place");
	if (!connection->admitted || !connection->stale)
		return 0;
	connection->stale = false;

	int result = session_review(session);

	if (result == -EACCES)
		service_deny(
			session->service, session->account, session->peer,
			&(struct denial){ .topic = SPAN("*"), .message = tev_error_message() });
	return result;
}

/* If that fails, the deadline that comes with the descriptor is still there. */
static void wait_on(struct connection *connection, struct event **event, int fd)
{
	if (fd < 0)
		return;
	*event = event_new(connection->server->base, fd, EV_READ,
			   event_get_callback(connection->timer), connection);
	if (*event)
		event_add(*event, NULL);
}

/* A read of history goes on after the end of the input, for clients that only send and listen. */
static void end_if_done(struct connection *connection, bool caught_up)
{
	const struct session *session = &connection->session;
	const struct server *server = connection->server;
	bool finishing = session->cursor && !session->follows && !session->participant;
	bool at_rest = caught_up && !session->watch && !session_owes(session);

	if (connection->broken || (connection->at_end && !finishing)) {
		connection_end(connection, 0);
	} else if (server->stopping && (at_rest || deadline_left(server->drain_deadline) == 0)) {
		connection->leaves = true;
		connection_end(connection, fail(ECONNRESET, "the server is stopping"));
	}
}

static void step_open(struct connection *connection)
{
	struct session *session = &connection->session;
	struct wire *wire = &connection->wire;
	int result = find_reason_to_end(connection);
	struct session_waits waits;

	if (result < 0) {
		connection_end(connection, result);
		return;
	}

	int64_t deadline = serve_requests(connection);

	if (session->busy || connection->state != CONNECTION_OPEN)
		return;
	session->draining = connection->server->stopping;
	session_pump(session, &wire->out, wire->sent + OUTPUT_ENOUGH, &waits);
	flush(connection);

	bool pending = wire_peek(wire, &connection->line);

	if (!pending || connection->broken ||
	    (session->draining && deadline_left(connection->server->drain_deadline) == 0))
		end_if_done(connection, waits.caught_up);
	if (connection->state != CONNECTION_OPEN)
		return;
	if (pending && connection->replied < OUTPUT_ENOUGH && deadline == NEVER)
		deadline = 0;
	want(connection->readable, !pending && !connection->at_end);
	wait_on(connection, &connection->watch_ready, waits.watch.fd);
	deadline = MIN(deadline, waits.watch.deadline);
	if (wire_unsent(wire) < OUTPUT_ENOUGH) {
		wait_on(connection, &connection->cursor_ready, waits.cursor.fd);
		deadline = MIN(deadline, waits.cursor.deadline);
		connection->for_any_event = waits.for_any_event;
	}
	if (deadline != NEVER)
		loop_add_until(connection->timer, deadline);
	if (connection->for_any_event)
		server_look_out(connection->server);
	wire_shrink(wire);
}

static void step_ending(struct connection *connection)
{
	if (connection->session.participant) {
		start_job(connection);
		return;
	}
	session_withdraw(&connection->session, connection->leaves);
	charge_input(connection, 0);
	session_release(&connection->session);
	connection->state = CONNECTION_ENDED;
	connection->deadline = connection->at_end && !connection->server->stopping
				       ? deadline_after(MINUTE)
				       : deadline_after(LINGER);
}

/* Returns whether it is all over. */
static bool step_ended(struct connection *connection)
{
	struct wire *wire = &connection->wire;

	flush(connection);
	wire->taken = wire->in.size;
	wire_shrink(wire);
	want(connection->readable, !connection->at_end);
	if (connection->broken || deadline_left(connection->deadline) == 0)
		return true;
	if (has_unsent(connection))
		return false;
	shutdown(wire->fd, SHUT_WR);
	return connection->at_end || connection->leaves;
}

void connection_step(struct connection *connection)
{
	/* First, since the descriptors are the bus's, which may close them. */
	loop_forget(&connection->cursor_ready);
	loop_forget(&connection->watch_ready);
	event_del(connection->timer);
	connection->for_any_event = false;

	if (connection->state == CONNECTION_HANDSHAKE)
		shake_hands(connection);
	if (connection->state == CONNECTION_HANDSHAKE)
		return;
	if (!connection->session.busy && connection->state == CONNECTION_OPEN)
		step_open(connection);
	if (!connection->session.busy && connection->state == CONNECTION_ENDING)
		step_ending(connection);
	if (connection->session.busy) {
		flush(connection);
	} else if (connection->state == CONNECTION_ENDED && step_ended(connection)) {
		connection_free(connection);
		return;
	}
	want(connection->writable, has_unsent(connection));
}

static void receive(struct connection *connection)
{
	ssize_t count = wire_fill(&connection->wire);

	if (count > 0)
		connection->heard = clock_monotonic();
	else if (count != -EAGAIN)
		connection->at_end = true;

	/* Like a text file, the input may lack its last newline. */
	if (count == 0 && wire_unread(&connection->wire) > 0 &&
	    span_end(buffer_span(&connection->wire.in))[-1] == '}')
		buffer_append_byte(&connection->wire.in, '\n');
}

static void wake(evutil_socket_t fd, short events, void *userdata)
{
	struct connection *connection = userdata;

	if (fd == connection->wire.fd && (events & EV_READ) &&
	    connection->state != CONNECTION_HANDSHAKE)
		receive(connection);
	connection_step(connection);
}

void connection_start(struct server *server, int fd, enum transport transport,
		      struct endpoint *peer)
{
	struct connection *connection = connection_new(server, fd, transport, peer, wake);

	if (!connection)
		return;
	connection->refused = ++server->open_count > server->service.limits.connections;
	connection->state = transport == TRANSPORT_TLS ? CONNECTION_HANDSHAKE : CONNECTION_OPEN;
	wake(fd, EV_READ, connection);
}

void connection_tick(struct connection *connection, int64_t now)
{
	const struct server *server = connection->server;
	int64_t interval = server->service.limits.heartbeat;
	bool beats = connection->admitted && connection->state == CONNECTION_OPEN &&
		     connection->session.heartbeat;
	bool due = connection->stale || server->stopping;

	if (beats && now - connection->spoke >= interval && !has_unsent(connection)) {
		buffer_append_text(&connection->wire.out, "{\"ping\":true}\n");
		due = true;
	}
	if (connection->session.busy) {
		flush(connection);
		return;
	}
	if (connection->state == CONNECTION_ENDED) {
		due = now >= connection->deadline;
	} else if (!connection->admitted && (now >= connection->deadline || server->stopping)) {
		connection->leaves = server->stopping;
		connection_end(connection, connection->leaves
						   ? fail(ECONNRESET, "the server is stopping")
						   : fail(EUSERS, "it took too long to log in"));
	} else if (beats && now - connection->heard > HEARTBEATS_MISSED * interval) {
		/* One that holds nothing has only been idle, which is not worth a line in the log.
		 */
		connection->leaves =
			!connection->session.participant && !connection->session.cursor;
		connection_end(connection, fail(ECONNRESET, "no heartbeat came from the client"));
	}
	if (due || connection->state == CONNECTION_ENDING)
		connection_step(connection);
}
