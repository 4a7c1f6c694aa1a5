/* The bus's two streams: finding them, making them, and what they hold. */
#pragma once

#include "bus/nats/api.h"

/* Fills in the bus's uuid and replicas. `replicas` is 0 unless the user asked for a number. */
int stream_attach(struct jet *jet, bool create, unsigned replicas);

/* Fills in the offsets and the totals, with the times at which the server stored the events. */
int stream_describe(struct jet *jet, int64_t patience, struct bus_state *state);

/* Asks briefly, before work that is not worth waiting out a server that has hung. */
bool stream_is_answering(struct jet *jet);
