/* Which of publish's forms a command line has. */
#pragma once

#include "cli/command.h"

struct plan {
	const char *topic;  /* as written, or NULL */
	bool data_only;	    /* a topic or a type was named, so a record is an event's data */
	size_t first_field; /* the operands from here on are FIELDs, but for a "-" */
	size_t field_count;
	bool reads;   /* there is an event for each record, and not just one */
	bool guessed; /* it reads only because standard input looks like it has records */
};

/* For the command's table. It goes by the words alone. */
int plan_validate(const struct cli_arguments *arguments);

/* Takes valid arguments, and looks at standard input where they leave the form open. */
struct plan plan_make(const struct cli_arguments *arguments);
