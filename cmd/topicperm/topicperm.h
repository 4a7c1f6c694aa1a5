/* What carries out the subcommands of tev topicperm. */
#pragma once

#include "cli/command.h"

/* The policy that the options name, and the bus that keeps it, if one does. */
struct target {
	tev_bus *bus;
	tev_policy *policy;
};

/* The caller closes it, even after a failure. */
int target_open(struct target *target, const struct cli_arguments *arguments, bool create);
void target_close(struct target *target);
#define AUTO_TARGET __attribute__((cleanup(target_close)))

/* Each returns the exit code. */
int topicperm_implies(const struct cli_arguments *arguments);
int topicperm_grant(const struct cli_arguments *arguments);
int topicperm_revoke(const struct cli_arguments *arguments);
int topicperm_list(const struct cli_arguments *arguments);
int topicperm_check(const struct cli_arguments *arguments);
int topicperm_token(const struct cli_arguments *arguments);
int topicperm_show(const struct cli_arguments *arguments);
int topicperm_install(const struct cli_arguments *arguments);
int topicperm_export(const struct cli_arguments *arguments);
