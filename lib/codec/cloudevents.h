/* Events as structured CloudEvents 1.0. tev-formats(5) has the mapping. */
#pragma once

#include "model/event.h"

/* Fills an empty event from a valid compact JSON object, borrowing from it. */
int cloudevent_read(tev_event *event, struct span record);

void cloudevent_append(struct buffer *buffer, const tev_event *event);
