/* tev monitor: watching, without counting as a handler. */
#include "read/consumer.h"
#include "read/options.h"

static const struct cli_option options[] = {
	{ "history-only", 0, CLI_FLAG, NULL, "end at the present" },
	{},
};

const struct cli_command command_monitor = {
	.name = "monitor",
	.summary = "watch events, without handling them",
	.usage = "[OPTION...] [PATTERN...]",
	.description =
		"Prints the events that are published from now on, by default on every public topic.\n"
		"It changes nothing for anybody: no event counts as handled, and nobody waits for it.",
	.examples = "tev monitor\n"
		    "tev monitor 'ci/*' --history 20 -x 'ci/debug/*'\n"
		    "tev monitor --unhandled\n"
		    "tev monitor '.tev/*'",
	.sections = (const struct cli_section[]){ { "Watching", options }, READ_SECTIONS, {} },
	.operands = read_operands,
	.takes_program = true,
	.validate = read_validate,
	.run = consumer_run,
};
