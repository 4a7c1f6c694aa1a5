/* The bus's two streams: finding them, making them, and what they hold. */
#pragma once

#include "bus/nats/api.h"

/* Fills in the bus's uuid and replicas. `replicas` is 0 unless the user asked for a number. */
int stream_attach(struct jet *jet, bool create, unsigned replicas);

/* Fills in the offsets and the totals, with the times at which the server stored the events. */
int stream_describe(struct jet *jet, int64_t patience, struct bus_state *state);

/* A stream's configuration, as JSON. Storing replaces all of it, and fails if a setter did. */
int stream_config_load(struct jet *jet, const char *stream, struct buffer *config);
void stream_config_set(struct buffer *config, const char *key, struct span json);
void stream_config_set_number(struct buffer *config, const char *key, int64_t value);
int stream_config_store(struct jet *jet, const char *stream, const struct buffer *config);

/* Asks briefly, before work that is not worth waiting out a server that has hung. */
bool stream_is_answering(struct jet *jet);
