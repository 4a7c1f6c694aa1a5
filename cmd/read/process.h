/* A child process: starting it clean, ending it, and hearing how it went. Nothing here blocks. */
#pragma once

#include <sys/types.h>

#include "read/waits.h"

struct process_request {
	const char *command;  /* for the shell */
	char *const *program; /* or a program and its arguments */
	char *const *environment;
	int input; /* what become its standard input and output */
	int output;

	/* In its own session: the terminal's signals miss it, and ours reach all it starts. */
	bool detached;
};

/* A zeroed one is not running. */
struct process {
	pid_t pid;
	bool detached;
	bool terminated;
	int64_t kill_at;
	int status; /* from waitpid(), once it has ended */
};

/* Fails with -EINVAL unless there is such a program to run. */
int process_check_program(const char *name);

/* For a child's output. Reading it never blocks. */
int process_make_pipe(int *reading_end, int *writing_end);

/* It gets default signals, and no descriptors but the standard three. */
int process_start(struct process *process, const struct process_request *request);

/* Whether it is still running; if so, its end will wake the loop. */
bool process_is_running(struct process *process, struct waits *waits);

/* Sends SIGTERM now, and SIGKILL to whatever is left a little later. */
void process_terminate(struct process *process);

/* "exit status 3", "killed by signal 9 (Killed)". */
void process_append_status(struct buffer *text, const struct process *process);
