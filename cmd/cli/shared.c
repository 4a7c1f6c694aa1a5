#include <sys/stat.h>

#include "base/auto.h"
#include "base/error.h"
#include "base/file.h"
#include "cli/report.h"
#include "cli/shared.h"

const struct cli_option cli_bus_options[] = {
	{ "bus", 'b', CLI_BUS, "BUS",
	  "a directory, a capture file, unix:PATH, tev://, tevs:// or nats:// (default: $TEV_BUS)" },
	{ "as", 0, CLI_WHO, "WHO", "act with no more than these rights" },
	{ "policy", 0, CLI_FILE, "FILE", "use this policy in place of the bus's own" },
	{ "token-file", 0, CLI_FILE, "FILE", "log in with this token (default: $TEV_TOKEN)" },
	{ "tls-ca", 0, CLI_FILE, "FILE", "trust this certificate authority" },
	{ "reconnect", 0, CLI_DURATION, "DURATION", "how long to try to get back to a server" },
	{},
};

/* Bus options, and the variables through which a handler's command inherits them. */
static const char bus_variables[][2][16] = {
	{ "as", "TEV_AS" },
	{ "policy", "TEV_POLICY" },
	{ "token-file", "TEV_TOKEN_FILE" },
	{ "tls-ca", "TEV_TLS_CA" },
	{ "reconnect", "TEV_RECONNECT" },
};

int cli_new_bus(const struct cli_arguments *arguments, tev_bus **bus)
{
	AUTO(tev_bus_close) tev_bus *made = NULL;
	int result = tev_bus_new(&made, cli_text(arguments, "bus"));

	for (size_t i = 0; result == 0 && i < ARRAY_SIZE(bus_variables); i++) {
		const char *name = bus_variables[i][0], *inherited = getenv(bus_variables[i][1]);
		const char *value = cli_text(arguments, name);

		if (value || (inherited && *inherited))
			result = tev_bus_set_option(made, name, value ? value : inherited);
	}
	if (result == 0)
		*bus = TAKE(made);
	return result;
}

int cli_open_bus(const struct cli_arguments *arguments, unsigned flags, tev_bus **bus)
{
	AUTO(tev_bus_close) tev_bus *made = NULL;
	int result = cli_new_bus(arguments, &made);

	if (result == 0)
		result = tev_bus_connect(made, flags);
	if (result == 0)
		*bus = TAKE(made);
	return result;
}

const struct cli_option cli_input_options[] = {
	{ "input", 'i', CLI_CHOICE, "auto|json|yaml|text|raw|cloudevents",
	  "how to read records (default: auto, which tells JSON from YAML)" },
	{ "regex", 0, CLI_REGEX, "RE", "read lines of text; named groups become fields" },
	{ "each", 0, CLI_KEY, "PATH", "take the records from this list inside each document" },
	{},
};

static int open_file(const char *path, int *fd)
{
	struct stat status;

	*fd = file_open(AT_FDCWD, path, O_RDONLY, 0);
	if (*fd >= 0 && fstat(*fd, &status) == 0 && S_ISDIR(status.st_mode)) {
		close_fd(fd);
		errno = EISDIR;
	}
	if (*fd >= 0)
		return 0;
	*fd = -1;
	return fail_errno("cannot read %s", path) == -EACCES ? -EACCES : -EINVAL;
}

int cli_open_input(const struct cli_arguments *arguments, const char *path, int *fd,
		   tev_input **input)
{
	AUTO(tev_input_free) tev_input *made = NULL;
	const char *format = cli_text(arguments, "input"), *regex = cli_text(arguments, "regex");
	bool standard = strcmp(path, "-") == 0;

	*fd = -1;
	if (regex && format && strcmp(format, "text") != 0)
		return fail(EINVAL, "--regex reads lines of text, so it cannot go with --input %s",
			    format);

	int result = standard ? 0 : open_file(path, fd);

	if (result == 0)
		result = tev_input_new(&made, standard ? STDIN_FILENO : *fd,
				       standard ? "<stdin>" : path);
	if (result == 0 && (format || regex))
		result = tev_input_set_format(made, regex ? "text" : format);
	if (result == 0 && regex)
		result = tev_input_set_regex(made, regex);
	if (result == 0 && cli_has(arguments, "each"))
		result = tev_input_set_each(made, cli_text(arguments, "each"));
	if (result == 0)
		*input = TAKE(made);
	return result;
}

const struct cli_option cli_output_options[] = {
	{ "output", 'o', CLI_CHOICE, "json|text|data|yaml|yaml-block|cloudevents",
	  "how to print events (default: text on a terminal, else json)" },
	{ "format", 0, CLI_TEMPLATE, "TEMPLATE",
	  "print fields, as in '{time} {topic} {data.job}'; {data.job:sh} and {data.job:json} quote" },
	{},
};

int cli_open_output(const struct cli_arguments *arguments, tev_output **output)
{
	AUTO(tev_output_free) tev_output *made = NULL;
	const char *format = cli_text(arguments, "output");
	bool terminal = isatty(STDOUT_FILENO);
	int result = cli_conflict(arguments, "output", "format");

	if (result == 0)
		result = tev_output_new(&made, STDOUT_FILENO,
					format	   ? format
					: terminal ? "text"
						   : "json");
	if (result == 0 && cli_has(arguments, "format"))
		result = tev_output_set_template(made, cli_text(arguments, "format"));
	if (result < 0)
		return result;
	tev_output_set_terminal(made, terminal);
	tev_output_set_colour(made, terminal && cli_colour(STDOUT_FILENO));
	*output = TAKE(made);
	return 0;
}

const struct cli_option cli_report_options[] = {
	{ "output", 'o', CLI_CHOICE, "text|json", "how to print the report (default: text)" },
	{},
};

bool cli_wants_json(const struct cli_arguments *arguments)
{
	return span_is(span_of(cli_text(arguments, "output")), "json");
}
