/*
 * Everyone who creates a bus asks for the same two streams, which JetStream allows any number to
 * do at once. The events' stream comes last, so whoever finds it can count on the other.
 */
#include "bus/nats/stream.h"

#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "bus/nats/settings.h"

static int stream_info(struct jet *jet, const char *stream, int64_t patience, struct buffer *info)
{
	int result = jet_api(jet, patience, SPAN(""), info, "STREAM.INFO.%s", stream);

	if (result == -ENOENT)
		return with_hint(fail(ENOENT, "there is no bus at %s", jet->shown),
				 "publishing or subscribing creates it, and so does 'tev init'");
	return result;
}

/* A cluster that is starting has too few servers for a moment. */
static int put_stream(struct jet *jet, const char *verb, const char *stream,
		      const struct buffer *config)
{
	for (int64_t deadline = deadline_after(JET_PATIENCE / 2);; jet_pause(500 * MILLISECOND)) {
		int result =
			jet_api(jet, 0, buffer_span(config), NULL, "STREAM.%s.%s", verb, stream);

		if (result != -ENXIO)
			return result;
		if (deadline_left(deadline) == 0)
			return with_hint(result, "each replica needs a running server of its own");
	}
}

static int create_stream(struct jet *jet, const char *stream, unsigned replicas)
{
	AUTO_BUFFER struct buffer config = {};

	buffer_printf(&config, "{\"name\":\"%s\",\"storage\":\"file\",\"num_replicas\":%u,", stream,
		      replicas);
	if (stream == jet->state)
		buffer_printf(&config, "\"subjects\":[\"tevs.%s.>\"],\"max_msgs_per_subject\":1}",
			      jet->name);
	else
		buffer_printf(&config, "\"subjects\":[\"tev.%s.>\",\"tevp.%s.>\"]}", jet->name,
			      jet->name);

	int result = buffer_check(&config) ?: put_stream(jet, "CREATE", stream, &config);

	if (result < 0 && result != -EEXIST)
		error_prefix("cannot create the stream %s", stream);
	return result == -EEXIST ? 0 : result;
}

static int create_bus(struct jet *jet, unsigned replicas, struct buffer *info)
{
	int64_t deadline = deadline_after(JET_PATIENCE);

	for (;; jet_pause(200 * MILLISECOND)) {
		int result = create_stream(jet, jet->state, replicas);

		if (result == 0)
			result = create_stream(jet, jet->events, replicas);
		if (result < 0)
			return result;

		/* A cluster may confirm a stream that some of its servers have yet to hear of. */
		result = stream_info(jet, jet->events, 0, info);
		if (result != -ENOENT || deadline_left(deadline) == 0)
			return result;
	}
}

void stream_config_set(struct buffer *config, const char *key, struct span json)
{
	struct buffer changed = { .failed = config->failed };

	json_append_with(&changed, buffer_span(config), span_of(key), json);
	buffer_free(config);
	*config = changed;
}

void stream_config_set_number(struct buffer *config, const char *key, int64_t value)
{
	char number[UNSIGNED_TEXT_MAX + 2];

	snprintf(number, sizeof(number), "%" PRId64, value);
	stream_config_set(config, key, span_of(number));
}

int stream_config_load(struct jet *jet, const char *stream, struct buffer *config)
{
	AUTO_BUFFER struct buffer info = {};
	int result = stream_info(jet, stream, 0, &info);

	if (result < 0)
		return result;
	buffer_append(config, json_get(buffer_span(&info), "config"));
	return buffer_check(config);
}

int stream_config_store(struct jet *jet, const char *stream, const struct buffer *config)
{
	return buffer_check(config) ?: put_stream(jet, "UPDATE", stream, config);
}

static int set_replicas(struct jet *jet, const char *stream, unsigned replicas)
{
	AUTO_BUFFER struct buffer config = {};
	int result = stream_config_load(jet, stream, &config);

	if (result < 0)
		return result;
	stream_config_set_number(&config, "num_replicas", replicas);
	return stream_config_store(jet, stream, &config);
}

/* The time of its creation tells a stream from an earlier one of the same name. */
static struct uuid uuid_of(const struct jet *jet, struct span info)
{
	struct span created = json_get(info, "created");
	uint64_t halves[2] = { hash_bytes(created.data, created.size),
			       hash_bytes(jet->name, strlen(jet->name)) };
	struct uuid seed;

	memcpy(&seed, halves, sizeof(seed));
	return uuid_for_event(&seed, 0);
}

int stream_attach(struct jet *jet, bool create, unsigned replicas)
{
	AUTO_BUFFER struct buffer info = {};
	int result = stream_info(jet, jet->events, 0, &info);

	/* A user may be allowed nothing but to publish. */
	if (result == -EACCES && !replicas)
		return 0;
	if (result == -ENOENT && create)
		result = create_bus(jet, replicas ?: 1, &info);
	if (result < 0)
		return result;

	struct span json = buffer_span(&info);
	struct settings settings;

	if (!settings_parse(json_get(json, "config"), &settings))
		jet->retention_due = deadline_after(JET_RETENTION_EVERY);
	jet->uuid = uuid_of(jet, json);
	jet->replicas = (unsigned)jet_number(json_get(json, "config"), "num_replicas");
	if (!replicas || replicas == jet->replicas)
		return 0;

	/* A lone server would accept the number, and ignore it. */
	if (json_find_path(json, SPAN("cluster.name")).size == 0)
		return jet_fail_alone(jet);
	jet->replicas = replicas;
	return set_replicas(jet, jet->state, replicas) ?: set_replicas(jet, jet->events, replicas);
}

static int64_t time_at(struct span object, const char *key)
{
	int64_t time;

	return time_from_rfc3339(json_inside(json_get(object, key)), &time) ? time : 0;
}

int stream_describe(struct jet *jet, int64_t patience, struct bus_state *state)
{
	AUTO_BUFFER struct buffer info = {};
	int result = stream_info(jet, jet->events, patience, &info);

	if (result < 0)
		return result;

	struct span held = json_get(buffer_span(&info), "state");

	*state = (struct bus_state){
		.uuid = uuid_of(jet, buffer_span(&info)),
		.first = jet_number(held, "first_seq") ?: 1,
		.last = jet_number(held, "last_seq"),
		.events = jet_number(held, "messages"),
		.bytes = jet_number(held, "bytes"),
	};
	if (state->events > 0) {
		state->first_time = time_at(held, "first_ts");
		state->last_time = time_at(held, "last_ts");
	}
	return 0;
}

bool stream_is_answering(struct jet *jet)
{
	struct bus_state state;

	return jet_is_connected(jet) && stream_describe(jet, JET_BRIEFLY, &state) != -EHOSTUNREACH;
}
