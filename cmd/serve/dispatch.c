/* Giving a connection's work to its session: on the loop if it is quick, else on a worker. */
#include <inttypes.h>

#include "serve/server.h"

#define REQUESTS_PER_STEP 256
#define HELLO_SIZE_MAX (4 * KIB)
#define TLS_HANDSHAKE 22 /* the type of its first record */

/* For all the connections of one name together. */
#define UNREAD_MAX (256 * MIB)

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

/* Nothing is read meanwhile, so the line that is being served stays where it is. */
static void start_job(struct connection *connection, struct job job)
{
	connection->session.busy = true;
	connection->job = job;
	connection->job_started = clock_monotonic();
	loop_want(connection->readable, false);
	workers_add(&connection->server->workers, &connection->job);
}

/* The time in which we did not listen is not the client's silence, but that before it still is. */
static struct connection *end_job(struct job *job)
{
	struct connection *connection = owner_of(job);
	int64_t now = clock_monotonic();

	connection->session.busy = false;
	connection->heard = MIN(connection->heard + (now - connection->job_started), now);
	return connection;
}

/* An error belongs to its thread, so it is carried from the worker to the loop. */
static void keep_result(struct connection *connection, int result)
{
	connection->result = result;
	if (result < 0 && (connection->error = malloc(sizeof(struct error))))
		error_save(connection->error);
}

static int take_result(struct connection *connection)
{
	AUTO_FREE struct error *error = TAKE(connection->error);

	if (error)
		error_restore(error);
	return connection->result;
}

static void run_request(struct job *job)
{
	struct connection *connection = owner_of(job);

	keep_result(connection, session_serve(&connection->session, connection->line, true,
					      &connection->reply));
}

static void finish_request(struct job *job)
{
	struct connection *connection = end_job(job);

	connection->heard = clock_monotonic();
	session_conclude_join(&connection->session);
	take_reply(connection, take_result(connection));
	connection_step(connection);
}

static void run_review(struct job *job)
{
	keep_result(owner_of(job), session_review(&owner_of(job)->session));
}

/* Work that is taken away with a right has not failed. */
static void act_on_review(struct connection *connection, int result)
{
	connection->leaves |= result == -EACCES && connection->session.participant;
	if (result < 0)
		connection_end(connection, result);
}

static void finish_review(struct job *job)
{
	struct connection *connection = end_job(job);

	act_on_review(connection, take_result(connection));
	connection_step(connection);
}

void dispatch_review(struct connection *connection)
{
	struct session *session = &connection->session;

	connection->stale = false;
	if (session->participant && session_is_guarded(session))
		start_job(connection, (struct job){ run_review, finish_review });
	else if (session_is_guarded(session))
		act_on_review(connection, session_review(session));
}

static void run_pump(struct job *job)
{
	struct connection *connection = owner_of(job);

	session_pump(&connection->session, &connection->reply, OUTPUT_ENOUGH, &connection->waits);
}

/* What the lookout announced meanwhile, the cursor may not have seen. */
static void finish_pump(struct job *job)
{
	struct connection *connection = end_job(job);

	buffer_append(&connection->wire.out, buffer_span(&connection->reply));
	connection->wire.out.failed |= connection->reply.failed;
	buffer_free(&connection->reply);
	if (connection->waits.for_any_event &&
	    connection->sightings != connection->server->sightings)
		connection->waits.cursor.deadline = 0;
	connection->pumped = true;
	connection_step(connection);
}

void dispatch_pump(struct connection *connection)
{
	struct session *session = &connection->session;
	struct wire *wire = &connection->wire;

	session->draining = connection->server->stopping;
	connection->sightings = connection->server->sightings;
	if (session_reads_slowly(session) && wire_unsent(wire) < OUTPUT_ENOUGH)
		start_job(connection, (struct job){ run_pump, finish_pump });
	else
		session_pump(session, &wire->out, wire->sent + OUTPUT_ENOUGH, &connection->waits);
}

static void run_withdrawal(struct job *job)
{
	session_withdraw(&owner_of(job)->session, owner_of(job)->leaves);
}

static void finish_withdrawal(struct job *job)
{
	connection_step(end_job(job));
}

void dispatch_withdrawal(struct connection *connection)
{
	start_job(connection, (struct job){ run_withdrawal, finish_withdrawal });
}

void dispatch_charge(struct connection *connection, size_t size)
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

	dispatch_charge(connection, connection->admitted ? connection->line.size : 0);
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

int64_t dispatch_requests(struct connection *connection)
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
			start_job(connection, (struct job){ run_request, finish_request });
			return NEVER;
		}
		take_reply(connection, result);
		if (result < 0)
			return result == SERVE_LATER ? deadline_after(MILLISECOND) : NEVER;
	}
	return 0;
}
