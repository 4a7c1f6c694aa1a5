/* Children are started with posix_spawn(), which does not copy this process. */
#include <fcntl.h>
#include <signal.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/error.h"
#include "read/process.h"

#define GRACE (2 * SECOND)

static bool is_program(const char *path)
{
	struct stat status;

	return stat(path, &status) == 0 && S_ISREG(status.st_mode) && access(path, X_OK) == 0;
}

int process_check_program(const char *name)
{
	AUTO_BUFFER struct buffer path = {};
	const char *search = getenv("PATH");

	if (strchr(name, '/'))
		return is_program(name)
			       ? 0
			       : fail(EINVAL, "cannot run %s: it is missing or not executable",
				      name);

	for (struct span rest = span_of(search ? search : "/bin:/usr/bin"), directory;
	     span_split(&rest, ':', &directory);) {
		buffer_clear(&path);
		buffer_printf(&path, "%.*s%s%s", SPAN_ARGS(directory), directory.size ? "/" : "",
			      name);
		if (is_program(buffer_text(&path)))
			return 0;
	}
	return with_hint(
		fail(EINVAL, "cannot run %s: there is no such program in PATH", name),
		"what follows -- is a program and its arguments; --exec takes a shell command");
}

int process_make_pipe(int *reading_end, int *writing_end)
{
	int ends[2];

	if (pipe2(ends, O_CLOEXEC) < 0)
		return fail_errno("cannot make a pipe for the command's output");

	fcntl(ends[0], F_SETFL, O_NONBLOCK);
	*reading_end = ends[0];
	*writing_end = ends[1];
	return 0;
}

static int arrange_descriptors(posix_spawn_file_actions_t *actions,
			       const struct process_request *request)
{
	int code = 0;

	if (request->input != STDIN_FILENO)
		code = posix_spawn_file_actions_adddup2(actions, request->input, STDIN_FILENO);
	if (code == 0 && request->output != STDOUT_FILENO)
		code = posix_spawn_file_actions_adddup2(actions, request->output, STDOUT_FILENO);

		/* Ours close on exec, but those of libraries and of our caller may not. */
#if __GLIBC__ > 2 || (__GLIBC__ == 2 && __GLIBC_MINOR__ >= 34)
	if (code == 0)
		code = posix_spawn_file_actions_addclosefrom_np(actions, STDERR_FILENO + 1);
#endif
	return code;
}

static void arrange_signals(posix_spawnattr_t *attributes, bool detached)
{
	int flags = POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSIGMASK;
	sigset_t signals;

	sigfillset(&signals);
	posix_spawnattr_setsigdefault(attributes, &signals);
	sigemptyset(&signals);
	posix_spawnattr_setsigmask(attributes, &signals);
	posix_spawnattr_setflags(attributes,
				 (short)(detached ? flags | POSIX_SPAWN_SETSID : flags));
}

int process_start(struct process *process, const struct process_request *request)
{
	static bool catching;
	char *shell[] = { "sh", "-c", "--", (char *)request->command, NULL };
	char *const *words = request->command ? shell : request->program;
	const char *path = request->command ? "/bin/sh" : words[0];
	posix_spawn_file_actions_t actions;
	posix_spawnattr_t attributes;
	pid_t pid = 0;

	if (!catching && waits_catch_signal(SIGCHLD) < 0)
		return -EIO;
	catching = true;

	posix_spawn_file_actions_init(&actions);
	posix_spawnattr_init(&attributes);
	arrange_signals(&attributes, request->detached);

	int code = arrange_descriptors(&actions, request);

	if (code == 0)
		code = posix_spawnp(&pid, path, &actions, &attributes, words, request->environment);
	posix_spawnattr_destroy(&attributes);
	posix_spawn_file_actions_destroy(&actions);

	*process = (struct process){ .pid = code == 0 ? pid : 0,
				     .detached = request->detached,
				     .kill_at = NEVER };
	errno = code;
	return code == 0 ? 0 : fail_errno("cannot run %s", path);
}

static void send_signal(const struct process *process, int number)
{
	kill(process->detached ? -process->pid : process->pid, number);
}

/* Looks without reaping, so that the id of its group cannot yet be given to another process. */
static bool has_ended(const struct process *process)
{
	siginfo_t info = {};

	return waitid(P_PID, (id_t)process->pid, &info, WEXITED | WNOHANG | WNOWAIT) < 0 ||
	       info.si_pid != 0;
}

bool process_is_running(struct process *process, struct waits *waits)
{
	if (process->pid == 0)
		return false;

	bool ended = has_ended(process);

	if (process->terminated && (ended || clock_monotonic() >= process->kill_at)) {
		send_signal(process, SIGKILL);
		process->kill_at = NEVER;
	}
	if (!ended) {
		waits_until(waits, process->kill_at);
		return true;
	}
	waitpid(process->pid, &process->status, WNOHANG);
	process->pid = 0;
	return false;
}

void process_terminate(struct process *process)
{
	if (process->pid == 0 || process->terminated)
		return;
	send_signal(process, SIGTERM);
	process->terminated = true;
	process->kill_at = deadline_after(GRACE);
}

void process_append_status(struct buffer *text, const struct process *process)
{
	if (WIFSIGNALED(process->status))
		buffer_printf(text, "killed by signal %d (%s)", WTERMSIG(process->status),
			      strsignal(WTERMSIG(process->status)));
	else
		buffer_printf(text, "exit status %d", WEXITSTATUS(process->status));
}
