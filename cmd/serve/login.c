/* "hello": who the client is. Nothing that it sent is quoted, since any of it may be a secret. */
#include <inttypes.h>

#include "serve/waiting.h"

static void on_denial(const struct denial *denial, void *userdata)
{
	struct session *session = userdata;

	service_deny(session->service, session->account, session->peer, denial);
}

static int check_token(struct session *session, struct span token, struct identity *identity)
{
	int result = token.size ? authority_log_in(session->service->authority, token, identity)
				: fail(EACCES, "a client on the network needs a token");

	if (result == -EACCES)
		on_denial(&(struct denial){ .topic = SPAN("*"), .message = tev_error_message() },
			  session);
	return result;
}

static int authenticate(struct request *request, const struct hello *hello)
{
	struct session *session = request->session;
	struct service *service = session->service;
	AUTO_IDENTITY struct identity identity = {};

	if (hello->as && tev_who_check(hello->as) < 0)
		return fail(EINVAL, "'as' must be user:NAME, group:NAME, token:NAME or *");
	if (hello->as && !request->may_block)
		return SERVE_ON_WORKER;

	int result = session->credentials.size
			     ? service_identify(service, buffer_span(&session->credentials),
						request->may_block, &identity)
			     : check_token(session, hello->token, &identity);

	if (result < 0)
		return result;

	struct account *account = service_account(service, identity.name);

	session->as = span_duplicate(span_of(hello->as));
	if (!account || !session->as)
		return fail_memory();
	session->account = account;
	return guard_new(&session->backend, service->authority,
			 &(struct guard_options){ &identity, hello->as, on_denial, session,
						  .discreet = true });
}

/* What the lost connection was still doing must be over before the client asks what became of it.
 */
static bool supersede(struct session *session, uint64_t link)
{
	for (struct session *other = LIST_FIRST(&session->account->sessions); link && other;
	     other = LIST_NEXT(other, siblings)) {
		if (other->link == link) {
			other->superseded = true;
			other->rouse(other);
			return true;
		}
	}
	return false;
}

static int welcome(struct request *request)
{
	struct session *session = request->session;
	const struct service *service = session->service;
	struct span name = span_of(session->account->name);
	struct bus_state state;
	int result = service->backend->ops->describe(service->backend, false, &state);

	if (result >= 0)
		result = stamp_init(&session->stamp);
	if (result >= 0)
		result = stamp_set_origin(&session->stamp, name);
	if (result < 0)
		return result;
	message_put(&request->results, welcome_shape,
		    &(struct welcome){ PROTOCOL_VERSION, name, state.uuid, state.last,
				       service->backend->qos, service->limits.line,
				       service->limits.heartbeat, service->started });
	return 0;
}

int serve_hello(struct request *request)
{
	struct session *session = request->session;
	uint64_t most = session->service->limits.per_name;
	struct hello hello = {};

	/* Leniently: a client of a later version says more, and is told which one we speak. */
	int result = message_get(request->object, hello_shape, &hello, &request->storage);

	if (result == 0 && hello.version < 1)
		return fail(EOPNOTSUPP, "\"hello\" needs a version; this server speaks %d",
			    PROTOCOL_VERSION);
	if (result == 0 && !session->backend)
		result = authenticate(request, &hello);
	if (result < 0)
		return result;
	if (request->may_block || supersede(session, hello.link))
		return SERVE_LATER;
	if (session->account->session_count >= most)
		return fail(EUSERS, "%s has reached the limit of %" PRIu64 " connections",
			    session->account->name, most);
	result = welcome(request);
	if (result < 0)
		return result;
	session->link = hello.link;
	session->heartbeat = hello.heartbeat;
	session->logged_in = true;
	LIST_INSERT_HEAD(&session->account->sessions, session, siblings);
	session->account->session_count++;
	waiting_take_over(session);
	return 0;
}
