/* What output needs of a template. */
#pragma once

#include "model/event.h"

/* Like tev_template_expand(). With `printable`, control characters in values are escaped. */
int template_append(tev_template *self, struct buffer *buffer, const tev_event *event,
		    bool printable);
