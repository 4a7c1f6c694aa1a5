/*
 * The inside of tev_input. A reader for each syntax finds values in the source, and input.c makes
 * events of them. Readers never wait: all that they know between calls is in these structs.
 */
#pragma once

#include "base/error.h"
#include "codec/source.h"
#include "codec/syntax.h"
#include "codec/yaml.h"
#include "model/event.h"
#include "model/regex.h"

enum input_format {
	INPUT_AUTO,
	INPUT_JSON,
	INPUT_YAML,
	INPUT_TEXT,
	INPUT_RAW,
	INPUT_CLOUDEVENTS,
};

/* What a reader found. */
struct value {
	struct span json;
	struct span written; /* in the source; empty for YAML, whose converter has the places */
	bool is_document;    /* it may be a list of records, or hold one at `path` */
	struct span path;
	size_t last; /* as json_scan() gave it, if that still holds; else 0 */
};

enum json_state {
	JSON_AT_DOCUMENT,
	JSON_AT_FIRST_ELEMENT,
	JSON_AT_ELEMENT,
	JSON_AFTER_ELEMENT,
	JSON_AT_FIRST_KEY, /* keys are read only on the way to the list that --each names */
	JSON_AT_KEY,
	JSON_AFTER_KEY,
	JSON_AT_MEMBER,
	JSON_AFTER_MEMBER,
	JSON_IN_BAD_LINE,
	JSON_AFTER_BAD_LINE,
};

struct json_reader {
	enum json_state state;
	size_t tried;	     /* how much of an unfinished value was last scanned */
	struct flow flow;    /* follows it meanwhile */
	struct place opened; /* where the document that is being taken apart began */

	/* For --each. */
	size_t depth;	  /* of open objects */
	struct span path; /* what is left of it */
	bool searching;
	bool matched; /* the member being read is on the path */
	bool found;

	/* After a fault. */
	enum json_state resume;
	uint64_t indent;
	bool spread; /* the bad value goes on over the next lines */
	bool damaged;
};

enum yaml_state {
	YAML_BETWEEN_UNITS,
	YAML_IN_FLOW,	   /* a value in brackets */
	YAML_IN_FLOW_LIST, /* an element of the document's [list] */
	YAML_IN_ITEM,	   /* an item of a block list */
	YAML_IN_BLOCK,	   /* a whole document */
	YAML_IN_TAIL,	   /* what follows the list that --each names */
	YAML_IN_SKIPPED_LINE,
};

struct yaml_reader {
	enum yaml_state state;
	struct yaml_converter converter;
	size_t size;	  /* of the unit so far */
	size_t last_line; /* where in it the last line with content starts */
	struct flow flow;
	bool settled; /* something has been read that only YAML would have */

	/* Of the current document. */
	struct buffer directives;
	struct buffer head; /* its text before the list that --each names */
	bool in_directives;
	bool in_list;
	size_t indent; /* of that list's dashes */
	unsigned guesses;
	bool after_flow;
	bool by_line; /* a record has stood on one line */
	bool skipping;
};

struct text_reader {
	struct regex *regex;
	bool skipping;
	bool warned;
	bool finished;
};

/* What a reader's step returns, besides -EAGAIN for more text, and failures. */
enum step {
	STEP_AGAIN,
	STEP_VALUE,
	STEP_END,
};

typedef int input_step(tev_input *input);

struct tev_input {
	struct source source;
	enum input_format format;
	bool data_only;
	bool mixed;
	char *each;

	input_step *step; /* NULL until the syntax is known */
	bool provisional; /* the next record may yet show another */
	struct json_reader json;
	struct yaml_reader yaml;
	struct text_reader text;

	struct value value;
	struct json_item list; /* the records that are left of it */
	struct span record;
	struct buffer scratch;
	struct buffer unsealed;
	tev_event event;
};

input_step json_step;
input_step yaml_step;
input_step text_step;
input_step raw_step;

/* How deep a record may nest, with this many levels around it. */
static inline unsigned input_depth_max(const tev_input *input, unsigned around)
{
	return TEV_NESTING_MAX + around + !input->data_only;
}

/* Makes valid JSON in the source the value. Returns STEP_VALUE. */
int input_take_json(tev_input *input, struct span written, const struct json_scan *scan);

/* Whether a record is a line of a spool's segment, and making that the event, which returns 1. */
bool input_is_sealed(struct span record);
int input_take_sealed(tev_input *input, struct span record);

/* Whether it is a segment's line that names a gap in the offsets, and so is passed over. */
bool input_is_gap(struct span record);

/* Failures that every reader has. The caller adds the place. */
int input_fail_size(void);
int input_fail_not_object(struct span json);
int input_fail_no_list(const tev_input *input);

/* Like tev_input_next(), but gives -EAGAIN where that would read. */
int input_next_buffered(tev_input *input);
