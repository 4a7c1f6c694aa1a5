/* Publishing. Part of <tev.h>: include that. */
#pragma once

/*
 * A publisher has a random sender id and a counter, from which its events get their ids. It is
 * thread-safe, and keeps the order of each thread's events. With a topic it is bound to that one;
 * with NULL each event names its own. Freeing it drops what was queued and not flushed.
 */
int tev_publisher_new(tev_publisher **publisher, tev_bus *bus, const char *topic);
void tev_publisher_free(tev_publisher *publisher);

/* Publishes an event, and returns once it is stored, without waiting for any handler. */
int tev_publisher_post(tev_publisher *publisher, const tev_event *event);

/* The same for a bound publisher, from a JSON object that ends in NUL. */
int tev_publisher_post_data(tev_publisher *publisher, const char *json);

/* For bulk: adds an event to a batch, which is stored when it is full or flushed. */
int tev_publisher_queue(tev_publisher *publisher, const tev_event *event);
int tev_publisher_flush(tev_publisher *publisher);
