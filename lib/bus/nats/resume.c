/* A checkpoint is {"mark":N}, with "after":OFFSET while it may be behind. */
#include "bus/nats/resume.h"

#include <inttypes.h>
#include <stdio.h>

#include "bus/nats/scan.h"
#include "bus/nats/state.h"
#include "bus/nats/stream.h"

void resume_append_header(struct buffer *header, const struct resume *resume, uint64_t mark)
{
	buffer_append_text(header, resume->name);
	buffer_append_byte(header, ' ');
	buffer_append_unsigned(header, mark);
}

static int catch_up(const struct delivery *delivery, UNUSED const tev_event *event, void *userdata)
{
	struct resume *resume = userdata;
	struct span header = span_of(jet_header(delivery->message, HEADER_RESUME)), name;
	uint64_t mark;

	if (span_split(&header, ' ', &name) && span_is(name, resume->name) &&
	    span_to_unsigned(header, &mark))
		resume->mark = MAX(resume->mark, mark);
	return 0;
}

static void key_for(const struct resume *resume, char key[64])
{
	snprintf(key, 64, "resume.%s", resume->name);
}

int resume_begin(struct jet *jet, struct resume *resume)
{
	AUTO_BUFFER struct buffer stored = {};
	struct bus_state state;
	char key[64], checkpoint[64];
	uint64_t after;

	key_for(resume, key);

	int result = state_get_json(jet, key, &stored) ?: stream_describe(jet, 0, &state);

	if (result != 0)
		return result;
	resume->mark = jet_number(buffer_span(&stored), "mark");
	if (span_to_unsigned(json_get(buffer_span(&stored), "after"), &after) && after < state.last)
		result = scan_each(jet, &(struct tail_request){ NULL, after + 1, state.last },
				   catch_up, resume);
	snprintf(checkpoint, sizeof(checkpoint), "{\"mark\":%" PRIu64 ",\"after\":%" PRIu64 "}",
		 resume->mark, state.last);
	return result ?: state_put(jet, key, span_of(checkpoint), STATE_ANY_VERSION);
}

int resume_end(struct jet *jet, const struct resume *resume)
{
	char key[64], checkpoint[64];

	key_for(resume, key);
	snprintf(checkpoint, sizeof(checkpoint), "{\"mark\":%" PRIu64 "}", resume->mark);
	return state_put(jet, key, span_of(checkpoint), STATE_ANY_VERSION);
}
