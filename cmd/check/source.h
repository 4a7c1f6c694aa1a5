/* A script's text, and the place in its file of each byte. */
#pragma once

#include "check/findings.h"
#include "codec/document.h"

struct source {
	const struct origin *origin;
	struct span text; /* UTF-8, with plain newlines */

	/* The text may be that of a string in a document; or with no string, the document's JSON.
	 */
	const tev_document *document;
	struct span string;

	/* Worked out when the first place is asked for. */
	struct buffer lines; /* where each starts, as uint32_t */
	struct place shift;  /* what a block's lines and columns gain in the document */
	size_t last_offset;
	struct place last_place;
};

struct spot source_spot(struct source *source, size_t offset);

static inline void source_release(struct source *source)
{
	buffer_free(&source->lines);
}

#define AUTO_SOURCE __attribute__((cleanup(source_release)))
