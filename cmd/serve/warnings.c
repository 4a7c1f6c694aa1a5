#include "serve/warnings.h"

#include "model/selector.h"
#include "model/topic.h"

static _Thread_local struct buffer *collected;

void warnings_receive(const char *message, void *userdata)
{
	const struct service *service = userdata;

	if (!collected) {
		service->log("warning: %s", message);
		return;
	}
	buffer_append_byte(collected, '{');
	json_put_string(collected, "warning", span_of(message));
	message_end(collected);
}

void warnings_collect(struct buffer *lines)
{
	collected = lines;
}

/* On public topics a guard filters only what may be seen. On private ones it judges afterwards. */
static bool reaches_private_topics(const tev_selector *selector)
{
	AUTO_BUFFER struct buffer reach = {};

	selector_append_reach(&reach, selector);
	for (struct span rest = buffer_span(&reach), pattern; span_split(&rest, '\n', &pattern);)
		if (topic_is_private(pattern))
			return true;
	return reach.failed;
}

int warnings_enable(struct session *session, tev_selector *selector, struct span json)
{
	AUTO_BUFFER struct buffer filter = {};
	AUTO_BUFFER struct buffer of_parsing = {}; /* the client has had those */

	json_append_unquoted(&filter, json_get(json, "filter"));
	if (session_is_guarded(session))
		authority_refresh(session->service->authority, &session->generation);
	if (filter.size == 0 || (session_is_guarded(session) && reaches_private_topics(selector)) ||
	    strlen(buffer_text(&filter)) != filter.size)
		return 0;
	warnings_collect(&of_parsing);

	int result = tev_selector_set_filter(selector, buffer_text(&filter));

	warnings_collect(NULL);
	return result;
}

bool warnings_are_safe(const struct session *session)
{
	uint64_t generation;

	return !session_is_guarded(session) ||
	       (authority_refresh(session->service->authority, &generation) == 0 &&
		generation == session->generation);
}
