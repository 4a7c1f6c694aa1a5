/* Searching JSON for a text, without parsing it. */
#pragma once

#include "base/span.h"

/*
 * The first place where the needle, which is not empty, starts; or a "\u", behind which JSON could
 * hide it. NULL if there is neither.
 */
const char *search_json(struct span text, struct span needle);
const char *search_json_portable(struct span text, struct span needle);
