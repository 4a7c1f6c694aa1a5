/* Telling the user, on standard error, and turning failures into exit codes. */
#pragma once

#include "base/buffer.h"

#pragma GCC visibility push(default)

enum cli_exit {
	EXIT_DONE = 0,
	EXIT_NO = 1,
	EXIT_USAGE = 2,
	EXIT_BUS = 3,
	EXIT_DENIED = 4,
	EXIT_TIMEOUT = 124,
};

/* The exit code for a negative errno, as tev/error.h defines them. */
int cli_exit_code(int code);

/*
 * Prints the thread's error, with its place and hint, and returns the exit code for `code`. So a
 * command fails with `return cli_report(result)`, or `return cli_report(fail(EINVAL, "…"))`.
 */
int cli_report(int code);

/* The same, with a caret under the error's position in `source`. */
int cli_report_in(int code, const char *source);

/* The same for a file that the user named: whatever is wrong with it is bad usage, or denied. */
int cli_report_input(int code);

/* "tev: warning: …" and "tev: …". Control characters are escaped. */
void cli_warn(const char *format, ...) PRINTF(1, 2);
void cli_note(const char *format, ...) PRINTF(1, 2);

/* Whether to use colour: a terminal, and neither NO_COLOR nor TERM=dumb. */
bool cli_colour(int fd);

/* The columns that printable text takes in a terminal. */
size_t cli_width(struct span text);

/* Writes a finished report to standard output. Returns the exit code: a closed pipe is 0. */
int cli_print(const struct buffer *text);

#pragma GCC visibility pop
