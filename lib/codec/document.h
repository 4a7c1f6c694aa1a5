/*
 * Small JSON or YAML files, read whole: the inside of tev_document (see private.h, which loads
 * one). A value is a span of document_json(), so its address is enough to find it in the file.
 */
#pragma once

#include "base/json.h"
#include "codec/place.h"
#include "private.h"

DEFINE_AUTO(tev_document *, _tev_document_free)

/* Valid compact JSON, which lasts as long as the document. */
struct span document_json(const tev_document *document);

/* The name that it was loaded under. */
const char *document_name(const tev_document *document);

/* Where a key or a value begins. What an alias stands for is placed at the alias. */
struct place document_place(const tev_document *document, struct span value);

/*
 * Where the byte at `offset` of a string's text (as json_text() gives it) was written, whatever
 * the quoting, folding and indentation.
 */
struct place document_place_in_string(const tev_document *document, struct span string,
				      size_t offset);

/*
 * Gives the error just recorded the file and the place of this key or value, and returns `code`:
 * `return document_blame(document, item.key, fail(EINVAL, "…"))`. If the value is a string and the
 * error has a position, as after topic_check(), that is taken as a position in its text.
 */
int document_blame(const tev_document *document, struct span value, int code);

/* Appends a file's bytes as UTF-8, without a BOM, whether they were that, UTF-16 or UTF-32. */
int text_append_decoded(struct buffer *buffer, struct span bytes);

/* Append valid compact JSON as YAML that means the same in YAML 1.1 and 1.2. */
void yaml_append_block(struct buffer *buffer, struct span json); /* lines, each with its newline */
void yaml_append_flow(struct buffer *buffer, struct span json);	 /* one line, without */
