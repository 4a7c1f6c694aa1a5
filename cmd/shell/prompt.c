/* The prompt: readline, fed a key at a time so that jobs can print in between; and its history. */
#include <locale.h>
#include <signal.h>
#include <stdio.h>

#include <readline/history.h>
#include <readline/readline.h>

#include "base/auto.h"
#include "base/clock.h"
#include "base/file.h"
#include "cli/report.h"
#include "shell/shell.h"

#define PROMPT "tev> "
#define HISTORY_LINES 2000

static enum {
	PROMPT_OFF,
	PROMPT_SHOWN,
	PROMPT_HIDDEN
} state;
static char *entered;
static char *history_path;

void prompt_hide(void)
{
	if (state != PROMPT_SHOWN)
		return;
	rl_clear_visible_line();
	fflush(rl_outstream);
	state = PROMPT_HIDDEN;
}

void prompt_show(void)
{
	if (state != PROMPT_HIDDEN)
		return;
	rl_forced_update_display();
	state = PROMPT_SHOWN;
}

void prompt_resize(void)
{
	if (state == PROMPT_SHOWN)
		rl_resize_terminal();
	else if (shell.interactive)
		rl_reset_screen_size();
}

void prompt_suspend(void)
{
	sigset_t only;

	prompt_hide();
	if (state != PROMPT_OFF)
		rl_deprep_term_function();

	sigemptyset(&only);
	sigaddset(&only, SIGTSTP);
	raise(SIGTSTP);
	sigprocmask(SIG_UNBLOCK, &only, NULL);
	sigprocmask(SIG_BLOCK, &only, NULL);

	if (state != PROMPT_OFF)
		rl_reset_after_signal();
}

/* A line may hold a password, so the file is made private before anything goes in. */
static void open_history(void)
{
	const char *state_home = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
	AUTO_BUFFER struct buffer path = {};

	if (state_home && state_home[0] == '/')
		buffer_printf(&path, "%s/tev", state_home);
	else if (home && *home)
		buffer_printf(&path, "%s/.local/state/tev", home);
	else
		return;
	directory_make(buffer_text(&path), 0700);
	buffer_append_text(&path, "/history");

	AUTO_CLOSE int fd = file_open(AT_FDCWD, buffer_text(&path), O_WRONLY | O_CREAT, 0600);

	if (fd < 0) {
		cli_warn("history will not be kept: cannot open %s: %s", buffer_text(&path),
			 strerror(errno));
		return;
	}
	if (buffer_take(&path, &history_path) < 0)
		return;
	read_history(history_path);
	if (history_length > 2 * HISTORY_LINES)
		history_truncate_file(history_path, HISTORY_LINES);
}

/* Line by line, so that shells that run side by side lose none of each other's. */
static void remember(const char *line)
{
	const HIST_ENTRY *last = history_get(history_base + history_length - 1);

	if (!line[0] || line[0] == ' ' || (last && strcmp(last->line, line) == 0))
		return;
	add_history(line);
	if (history_path)
		append_history(1, history_path);
}

static void take_line(char *line)
{
	rl_callback_handler_remove();
	state = PROMPT_OFF;
	entered = line;
	shell.leaving |= !line;
}

static void abandon_line(void)
{
	rl_free_line_state();
	rl_callback_sigcleanup();
	rl_point = rl_end;
	rl_redisplay();
	fputs(shell.leaving ? "\n" : "^C\n", rl_outstream);
	rl_callback_handler_remove();
	state = PROMPT_OFF;
}

/* Gives NULL if the line was interrupted, or there are no more. */
static char *read_line(void)
{
	requests.interrupt = false;
	rl_callback_handler_install(PROMPT, take_line);
	state = PROMPT_SHOWN;
	while (state != PROMPT_OFF) {
		bool typed = jobs_wait(STDIN_FILENO, NEVER);

		if (requests.interrupt || shell.leaving)
			abandon_line();
		else if (typed)
			rl_callback_read_char();
	}
	return TAKE(entered);
}

/* What is pasted comes as one line, with its newlines inside. */
static void run_lines(char *lines)
{
	for (char *at = lines; (at = strstr(at, "\\\n"));)
		memmove(at, at + 2, strlen(at + 1));
	for (char *line; !shell.leaving && !requests.interrupt && (line = strsep(&lines, "\n"));) {
		remember(line);
		shell_run_line(line);
	}
	if (requests.interrupt)
		fputc('\n', rl_outstream);
}

static void greet(void)
{
	AUTO(tev_bus_close) tev_bus *bus = NULL;

	if (tev_bus_new(&bus, NULL) == 0)
		cli_note("on %s; `help` lists the commands, and Ctrl-D leaves",
			 tev_bus_address(bus));
}

void prompt_run(void)
{
	setlocale(LC_CTYPE, "");
	rl_readline_name = "tev";
	rl_outstream = stderr;
	rl_catch_signals = rl_catch_sigwinch = rl_change_environment = 0;
	tab_set_up();
	open_history();
	greet();

	while (!shell.leaving) {
		AUTO_FREE char *lines = read_line();

		if (lines)
			run_lines(lines);
	}
	free(history_path);
}
