/*
 * The event that this thread is handling, if any. What it publishes meanwhile names that event as
 * its cause, and never waits for a handler in the chain, each of which is waiting for this one.
 *
 * A command that a handler runs gets the same two values in TEV_CAUSE and TEV_CHAIN.
 */
#pragma once

#include "base/span.h"

/* The entry of `infos` in which an awaited event carries the chain of its publisher. */
#define CHAIN_INFO "tev.chain"

struct context {
	struct span cause; /* the event's id; empty if it has none */
	struct span chain; /* handler ids, as 16 hex digits each, joined by commas */
};

/* NULL outside a callback handler. */
const struct context *context_current(void);

/* Borrows the context until the next call. */
void context_set(const struct context *context);
