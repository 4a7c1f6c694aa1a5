/*
 * The server's side of the protocol, on a real spool. Each line goes to one of three clients, by
 * its first byte: the owner ("0"), or one of two guests. Whatever they send, every answer is a line
 * of JSON, the log stays whole, and no guest is shown what it was not granted.
 */
#include <ftw.h>

#include "fuzz.h"

#include "base/clock.h"
#include "serve/warnings.h"

#define POLICY "grants: {'*': {'publish,subscribe': ['a/*'], monitor: ['.tev/*']}}"
#define HIDDEN "the-hidden-word"
#define CLIENTS 3

static void say_nothing(const char *format UNUSED, ...)
{
}

static void stay_asleep(struct session *session UNUSED)
{
}

static int remove_entry(const char *path, const struct stat *status UNUSED, int type UNUSED,
			struct FTW *walk UNUSED)
{
	return remove(path);
}

static void check_output(const struct session *session, struct span out, bool may_know)
{
	bool guest = session->backend != session->service->backend;
	AUTO_BUFFER struct buffer compact = {};
	struct span line;

	REQUIRE(out.size == 0 || span_end(out)[-1] == '\n');
	REQUIRE(!guest || may_know || !memmem(out.data, out.size, HIDDEN, strlen(HIDDEN)));
	while (span_split(&out, '\n', &line) && line.size) {
		buffer_clear(&compact);
		REQUIRE(json_append_compact(&compact, line, JSON_DEPTH_MAX) == 0);
		REQUIRE(json_type(line) == JSON_OBJECT && compact.size == line.size);
	}
}

static void start_client(struct session *session, struct service *service, size_t index)
{
	uid_t ids[] = { geteuid() + (uid_t)index * 30000, 60000 };

	*session =
		(struct session){ service, .rouse = stay_asleep, .account = &service->strangers };
	BUFFER_PUSH(&session->credentials, ids);
}

static void end_client(struct session *session)
{
	session_withdraw(session, false);
	session_release(session);
}

/* Goes back and forth as the loop and a worker would. */
static int serve(struct session *session, struct span line, struct buffer *out)
{
	int result = SERVE_LATER;

	for (int turns = 0; result == SERVE_LATER || result == SERVE_ON_WORKER; turns++) {
		if (turns == 4)
			return -ECONNRESET;
		buffer_clear(out);
		result = session_serve(session, line, result == SERVE_ON_WORKER, out);
	}
	return result;
}

static void converse(struct service *service, struct span input)
{
	/* The owner can grant it, and any client can say it and have it quoted back. */
	bool may_know = memmem(input.data, input.size, "document.put", strlen("document.put")) ||
			memmem(input.data, input.size, "word", strlen("word"));
	struct session sessions[CLIENTS];
	AUTO_BUFFER struct buffer out = {};
	struct span line;

	for (size_t i = 0; i < CLIENTS; i++)
		start_client(&sessions[i], service, i);
	while (span_split(&input, '\n', &line) && line.size) {
		size_t index = (uint8_t)line.data[0] % CLIENTS;

		if (serve(&sessions[index], span_after(line, 1), &out) < 0) {
			end_client(&sessions[index]);
			start_client(&sessions[index], service, index);
			continue;
		}
		check_output(&sessions[index], buffer_span(&out), may_know);
		for (size_t i = 0; i < CLIENTS; i++) {
			buffer_clear(&out);
			session_pump(&sessions[i], &out, 64 * KIB, &(struct session_waits){});
			check_output(&sessions[i], buffer_span(&out), may_know);
		}
	}
	for (size_t i = 0; i < CLIENTS; i++)
		end_client(&sessions[i]);
}

static void prepare_bus(struct service *service)
{
	AUTO_BUFFER struct buffer out = {};
	struct session owner;

	REQUIRE(service->backend->ops->put_document(service->backend, "policy", SPAN(POLICY), 0) >=
		0);
	start_client(&owner, service, 0);
	REQUIRE(serve(&owner, SPAN("{\"op\":\"hello\",\"version\":1}"), &out) == 0);
	REQUIRE(serve(&owner,
		      SPAN("{\"op\":\"publish\",\"events\":[{\"topic\":\"b/" HIDDEN
			   "\",\"data\":{\"x\":\"" HIDDEN "\"}},{\"topic\":\"a/b\"}]}"),
		      &out) == 0);
	end_client(&owner);
}

/* Each line in the log is one event, which reads back as it was checked. */
static void check_log(struct backend *backend)
{
	AUTO(cursor_close) struct cursor *cursor = NULL;
	AUTO_EVENT tev_event event = {}, strict = {};
	int result = backend->ops->read(backend, &READ_REQUEST(NULL), &cursor);

	while (result >= 0 && (result = cursor_wait_next(cursor, &event, NEVER)) > 0) {
		REQUIRE(event_from_record(&strict, event.line) == 0);
		REQUIRE(span_equal(event_topic(&strict), event_topic(&event)));
		REQUIRE(span_equal(event_field(&strict, EVENT_ORIGIN),
				   event_field(&event, EVENT_ORIGIN)));
	}
	REQUIRE(result == 0);
}

static void fuzz(struct span input)
{
	struct service service = {
		.limits = { CLIENTS, CLIENTS, PROTOCOL_LINE_MAX, 1000, SECOND, SECOND },
		.log = say_nothing,
	};
	AUTO(tev_bus_close) tev_bus *bus = NULL;
	AUTO_FREE char *directory = NULL;

	/* In memory where there is such a place, since making a spool syncs. */
	REQUIRE(asprintf(&directory, "%s/tev-fuzz-XXXXXX",
			 access("/dev/shm", W_OK) == 0 ? "/dev/shm" : "/tmp") > 0);
	REQUIRE(mkdtemp(directory) && tev_bus_new(&bus, directory) == 0);
	REQUIRE(service_open(&service, bus) == 0);
	tev_set_warning_callback(warnings_receive, &service);
	prepare_bus(&service);
	converse(&service, input);
	check_log(service.backend);
	tev_set_warning_callback(NULL, NULL);
	service_release(&service);
	REQUIRE(nftw(directory, remove_entry, 8, FTW_DEPTH | FTW_PHYS) == 0);
}
