/*
 * Warnings that reading gives, such as a filter's that it orders digits as text, are for the client
 * whose read it is. All others go to the log.
 */
#pragma once

#include "serve/session.h"

/* The process's receiver of warnings, with the service as its userdata. */
void warnings_receive(const char *message, void *userdata);

/* Collects this thread's warnings, each as a line for a client, until called with NULL. */
void warnings_collect(struct buffer *lines);

/* Makes a read's filter give its warning, unless that might quote an event that is hidden. */
int warnings_enable(struct session *session, tev_selector *selector, struct span json);

/* Whether the rights under which it was enabled still hold. */
bool warnings_are_safe(const struct session *session);
