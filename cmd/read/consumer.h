/*
 * One subscribe, monitor or replay at work, driven by a loop that may have others. It reports its
 * own failures, and never waits for anything but the bus and its output.
 */
#pragma once

#include "cli/command.h"
#include "read/waits.h"

struct consumer;

/*
 * Joins the bus, and then announces that it is ready. With `old`, on the same bus, it starts
 * exactly where that is made to end. The arguments, bus and name (which may be NULL) outlive it.
 */
int consumer_open(struct consumer **consumer, const struct cli_arguments *arguments, tev_bus *bus,
		  const char *name, struct consumer *old);

/* Does a bounded amount of work. False when it is over, else the waits say when to call again. */
bool consumer_step(struct consumer *consumer, struct waits *waits);

/* It handles what has been published so far, and no more. */
void consumer_finish(struct consumer *consumer);

/* It takes no more events, and lets the commands that are running finish. */
void consumer_stop(struct consumer *consumer);

/* Whether the bus or the output failed under it. */
bool consumer_is_broken(const struct consumer *consumer);

/* Terminates commands still running, whose events stay unsettled. Returns the exit code. */
int consumer_close(struct consumer *consumer);

/* Runs one to its end, as the whole of a command. */
int consumer_run(const struct cli_arguments *arguments);
