/* tev topicperm: who may do what on which topics. */
#include "base/auto.h"
#include "base/error.h"
#include "base/json.h"
#include "base/load.h"
#include "base/utf8.h"
#include "cli/report.h"
#include "cli/shared.h"

#define ALL_ACTIONS \
	(TEV_ACTION_PUBLISH | TEV_ACTION_SUBSCRIBE | TEV_ACTION_MONITOR | TEV_ACTION_ADMIN)

/* The policy that the options name, and the bus that keeps it, if one does. */
struct target {
	tev_bus *bus;
	tev_policy *policy;
};

static void target_close(struct target *target)
{
	tev_policy_free(target->policy);
	tev_bus_close(target->bus);
}

#define AUTO_TARGET __attribute__((cleanup(target_close)))

static int target_open(struct target *target, const struct cli_arguments *arguments, bool create)
{
	const char *file = cli_text(arguments, "policy");

	if (file)
		return tev_policy_open_file(&target->policy, file, create ? TEV_POLICY_CREATE : 0);

	int result = cli_open_bus(arguments, create ? TEV_BUS_CREATE : 0, &target->bus);

	if (result == 0)
		result = tev_policy_open(&target->policy, target->bus);
	if (result == -EINVAL && tev_error_line() && !tev_error_hint())
		error_set_hint("`tev topicperm install FILE` replaces the bus's policy");
	return result;
}

static int check_actions(const char *list)
{
	return tev_actions_parse(list, &(unsigned){ 0 });
}

static unsigned actions_at(const struct cli_arguments *arguments, size_t index)
{
	const char *list = cli_operand(arguments, index);
	unsigned actions = ALL_ACTIONS;

	if (list)
		tev_actions_parse(list, &actions);
	return actions;
}

/* Prints an answer, and exits by it. */
static int answer(bool yes, const struct buffer *text)
{
	int code = cli_print(text);

	return code != EXIT_DONE || yes ? code : EXIT_NO;
}

static int run_implies(const struct cli_arguments *arguments)
{
	int result = tev_permission_implies(cli_operand(arguments, 0), actions_at(arguments, 1),
					    cli_operand(arguments, 2), actions_at(arguments, 3));

	return result < 0 ? cli_report(result) : result ? EXIT_DONE : EXIT_NO;
}

static int run_grant(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	int result = target_open(&target, arguments, true);

	for (size_t i = 2; result >= 0 && i < cli_operand_count(arguments); i++)
		result = tev_policy_grant(target.policy, cli_operand(arguments, 0),
					  actions_at(arguments, 1), cli_operand(arguments, i));
	return result < 0 ? cli_report(result) : EXIT_DONE;
}

/* Somebody who has just revoked a right must hear that it lives on. */
static int warn_of_survivor(const char *who, unsigned actions, const char *pattern,
			    void *userdata UNUSED)
{
	cli_warn("another rule still allows it: %s %s %s", who, tev_actions_name(actions), pattern);
	return 0;
}

/* Returns 1, or 0 if there was no such rule. */
static int revoke_pattern(tev_policy *policy, const char *who, unsigned actions,
			  const char *pattern)
{
	int revoked = tev_policy_revoke(policy, who, actions, pattern), result = 0;

	if (revoked == 0)
		cli_note("%s has no rule for %s on %s", who, tev_actions_name(actions), pattern);
	for (unsigned action = 1; revoked >= 0 && result >= 0 && action <= actions; action <<= 1)
		if (actions & action)
			result = tev_policy_allows(policy, who, action, pattern, warn_of_survivor,
						   NULL);
	return result < 0 ? result : revoked;
}

static int revoke_everywhere(tev_policy *policy, const struct cli_arguments *arguments)
{
	const char *who = cli_operand(arguments, 0);
	bool with_token =
		!cli_operand(arguments, 1) && span_starts_with(span_of(who), SPAN("token:"));
	int removed = with_token ? tev_policy_remove_token(policy, who + strlen("token:")) : 0;
	int result = removed < 0 ? removed
				 : tev_policy_revoke(policy, who, actions_at(arguments, 1), NULL);

	if (result == 0 && !removed)
		cli_note("%s has nothing to revoke", who);
	return result == 0 ? removed : result;
}

static int run_revoke(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	int result = target_open(&target, arguments, false);
	bool missed = false;

	if (result == 0 && cli_operand_count(arguments) < 3) {
		result = revoke_everywhere(target.policy, arguments);
		missed = result == 0;
	}
	for (size_t i = 2; result >= 0 && i < cli_operand_count(arguments); i++) {
		result = revoke_pattern(target.policy, cli_operand(arguments, 0),
					actions_at(arguments, 1), cli_operand(arguments, i));
		missed |= result == 0;
	}
	return result < 0 ? cli_report(result) : missed ? EXIT_NO : EXIT_DONE;
}

struct listing {
	struct buffer text;
	bool json;
	size_t who_width, actions_width;
};

static int measure_rule(const char *who, unsigned actions, const char *pattern UNUSED,
			void *userdata)
{
	struct listing *listing = userdata;

	listing->who_width = MAX(listing->who_width, cli_width(span_of(who)));
	listing->actions_width = MAX(listing->actions_width, strlen(tev_actions_name(actions)));
	return 0;
}

static void append_rule_json(struct buffer *text, const char *who, unsigned actions,
			     const char *pattern)
{
	buffer_append_byte(text, '{');
	json_put_string(text, "who", span_of(who));
	json_put(text, "actions", SPAN("["));
	for (unsigned action = 1; action <= actions; action <<= 1)
		if (actions & action)
			json_put_string(text, NULL, span_of(tev_actions_name(action)));
	buffer_append_byte(text, ']');
	json_put_string(text, "pattern", span_of(pattern));
	buffer_append_byte(text, '}');
}

static int list_rule(const char *who, unsigned actions, const char *pattern, void *userdata)
{
	struct listing *listing = userdata;

	if (listing->json) {
		append_rule_json(&listing->text, who, actions, pattern);
	} else {
		utf8_append_printable(&listing->text, span_of(who));
		buffer_printf(&listing->text, "%*s  %-*s  %s",
			      (int)(listing->who_width - cli_width(span_of(who))), "",
			      (int)listing->actions_width, tev_actions_name(actions), pattern);
	}
	buffer_append_byte(&listing->text, '\n');
	return 0;
}

static int run_list(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	struct listing listing = { .json = cli_wants_json(arguments) };
	int result = target_open(&target, arguments, false);

	if (result == 0)
		result = tev_policy_list(target.policy, cli_operand(arguments, 0), measure_rule,
					 &listing);
	if (result == 0)
		result = tev_policy_list(target.policy, cli_operand(arguments, 0), list_rule,
					 &listing);
	result = result < 0 ? cli_report(result) : cli_print(&listing.text);
	buffer_free(&listing.text);
	return result;
}

static int cite_as_text(const char *who, unsigned actions, const char *pattern, void *text)
{
	buffer_append_text(text, "allowed by: ");
	utf8_append_printable(text, span_of(who));
	buffer_printf(text, " %s %s\n", tev_actions_name(actions), pattern);
	return 0;
}

static int cite_as_json(const char *who, unsigned actions, const char *pattern, void *text)
{
	json_put_comma(text);
	append_rule_json(text, who, actions, pattern);
	return 0;
}

static int run_check(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	AUTO_BUFFER struct buffer rules = {};
	AUTO_BUFFER struct buffer text = {};
	const char *who = cli_operand(arguments, 0), *pattern = cli_operand(arguments, 2);
	unsigned actions = actions_at(arguments, 1);
	bool json = cli_wants_json(arguments);
	int result = target_open(&target, arguments, false);

	if (result == 0)
		result = tev_policy_allows(target.policy, who, actions, pattern,
					   json ? cite_as_json : cite_as_text, &rules);
	if (result < 0 || rules.failed)
		return cli_report(result < 0 ? result : fail_memory());
	if (json)
		buffer_printf(&text, "{\"allowed\":%s,\"rules\":[%s]}\n", result ? "true" : "false",
			      buffer_text(&rules));
	else if (!result)
		buffer_printf(&text, "denied: no rule gives %s %s on %s%s\n", who,
			      tev_actions_name(actions), strpbrk(pattern, "+*") ? "all of " : "",
			      pattern);
	else if (rules.size == 0)
		buffer_printf(&text, "allowed: %s owns the bus\n", who);
	return answer(result, text.size ? &text : &rules);
}

static int run_token(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	AUTO_BUFFER struct buffer line = {};
	AUTO_FREE char *secret = NULL;
	const char *name = cli_operand(arguments, 0);
	bool removes = cli_has(arguments, "revoke");
	int result = target_open(&target, arguments, !removes);

	if (result == 0)
		result = removes ? tev_policy_remove_token(target.policy, name)
				 : tev_policy_add_token(target.policy, name, &secret);
	if (result <= 0)
		return cli_report(result < 0 ? result
					     : fail(ECANCELED, "there is no token '%s'", name));
	if (secret)
		buffer_printf(&line, "%s\n", secret);
	return cli_print(&line);
}

static int run_show(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	AUTO_BUFFER struct buffer text = {};
	AUTO_FREE char *yaml = NULL;
	int result = target_open(&target, arguments, false);
	const char *json = result < 0 ? NULL : tev_policy_json(target.policy);

	if (!json)
		return cli_report(result < 0 ? result : -ENOMEM);
	if (cli_wants_json(arguments))
		buffer_printf(&text, "%s\n", json);
	else if ((result = tev_json_to_yaml(json, strlen(json), &yaml)) == 0)
		buffer_append_text(&text, yaml);
	return result < 0 ? cli_report(result) : cli_print(&text);
}

static int run_install(const struct cli_arguments *arguments)
{
	AUTO_TARGET struct target target = {};
	int result = tev_policy_open_file(&target.policy, cli_operand(arguments, 0), 0);

	if (result == 0)
		result = cli_open_bus(arguments, TEV_BUS_CREATE, &target.bus);
	if (result == 0)
		result = tev_policy_install(target.policy, target.bus);
	return result < 0 ? cli_report(result) : EXIT_DONE;
}

/* The last part of a nats:// address, which is the bus's name there. */
static int name_on_nats(const struct cli_arguments *arguments, struct buffer *name)
{
	AUTO(tev_bus_close) tev_bus *bus = NULL;
	const char *given = cli_text(arguments, "name");
	int result = given ? 0 : cli_new_bus(arguments, &bus);

	if (bus && span_starts_with(span_of(tev_bus_address(bus)), SPAN("nats://"))) {
		const char *slash = strchr(tev_bus_address(bus) + strlen("nats://"), '/');

		given = slash && slash[1] ? slash + 1 : NULL;
	}
	buffer_append_text(name, given ? given : "tev");
	return result < 0 ? result : buffer_check(name);
}

static int run_export(const struct cli_arguments *arguments)
{
	int (*export)(struct span policy_json, const char *bus_name, struct buffer *out);
	AUTO_TARGET struct target target = {};
	AUTO_BUFFER struct buffer name = {};
	AUTO_BUFFER struct buffer text = {};
	int result = load_module("nats", "exporting to NATS", "tev_module_nats_export",
				 (void **)&export);

	if (result >= 0)
		result = name_on_nats(arguments, &name);
	if (result == 0)
		result = target_open(&target, arguments, false);
	if (result < 0)
		return cli_report(result);

	const char *json = tev_policy_json(target.policy);

	result = json ? export(span_of(json), buffer_text(&name), &text) : -ENOMEM;
	return result < 0 ? cli_report(result) : cli_print(&text);
}

/* A file is read and written with the caller's own rights, which --as could not narrow. */
static int validate_target(const struct cli_arguments *arguments)
{
	return cli_conflict(arguments, "policy", "as");
}

static int validate_install(const struct cli_arguments *arguments)
{
	if (cli_has(arguments, "policy"))
		return fail(EINVAL, "install takes its file as an operand, not as --policy");
	return 0;
}

#define WHO                    \
	{                      \
		"WHO", CLI_WHO \
	}
#define ACTIONS                                             \
	{                                                   \
		"ACTIONS", CLI_TEXT, .check = check_actions \
	}
#define BUS_SECTION                    \
	{                              \
		"Bus", cli_bus_options \
	}
#define OPERANDS(...) ((const struct cli_operand[]){ __VA_ARGS__, {} })
#define SECTIONS(...) ((const struct cli_section[]){ __VA_ARGS__, {} })

static const struct cli_command command_implies = {
	.name = "implies",
	.summary = "tell whether one permission includes another",
	.usage = "PATTERN ACTIONS WANTED-PATTERN WANTED-ACTIONS",
	.description =
		"Exits 0 if the first permission includes all of the second, and 1 if not. Needs no bus.",
	.examples = "tev topicperm implies 'a/*' publish,subscribe a/b publish\n",
	.operands = OPERANDS({ "PATTERN", CLI_PATTERN }, ACTIONS, { "WANTED-PATTERN", CLI_PATTERN },
			     { "WANTED-ACTIONS", CLI_TEXT, .check = check_actions }),
	.run = run_implies,
};

static const struct cli_command command_grant = {
	.name = "grant",
	.summary = "let somebody act on some topics",
	.usage = "WHO ACTIONS PATTERN...",
	.description =
		"Adds a rule for each pattern. Granting what is granted already changes nothing.",
	.examples = "tev topicperm grant user:ci publish 'ci/*'\n"
		    "tev topicperm grant group:ops subscribe 'ci/*' '.tev/*'\n",
	.sections = SECTIONS(BUS_SECTION),
	.operands = OPERANDS(WHO, ACTIONS, { "PATTERN", CLI_PATTERN, .repeats = true }),
	.validate = validate_target,
	.run = run_grant,
};

static const struct cli_command command_revoke = {
	.name = "revoke",
	.summary = "take rules away",
	.usage = "WHO [ACTIONS [PATTERN...]]",
	.description =
		"Takes the actions out of WHO's own rules that lie inside each pattern, or out of "
		"all of them. With WHO alone, it removes every rule, and a token's secret. Exits 1 "
		"if there was nothing to take.",
	.examples =
		"tev topicperm revoke user:ci publish 'ci/*'\ntev topicperm revoke token:deploy\n",
	.sections = SECTIONS(BUS_SECTION),
	.operands = OPERANDS(WHO, { "ACTIONS", CLI_TEXT, .optional = true, .check = check_actions },
			     { "PATTERN", CLI_PATTERN, .optional = true, .repeats = true }),
	.validate = validate_target,
	.run = run_revoke,
};

static const struct cli_command command_list = {
	.name = "list",
	.summary = "print the rules",
	.usage = "[WHO]",
	.description =
		"Prints a rule a line. With WHO, prints those that apply to it: its own, its "
		"groups' and everybody's.",
	.examples = "tev topicperm list user:ci\n",
	.sections = SECTIONS({ "Output", cli_report_options }, BUS_SECTION),
	.operands = OPERANDS({ "WHO", CLI_WHO, .optional = true }),
	.validate = validate_target,
	.run = run_list,
};

static const struct cli_command check = {
	.name = "check",
	.summary = "tell whether somebody may do something, and by which rule",
	.usage = "WHO ACTIONS PATTERN",
	.description =
		"Exits 0 if WHO may do all the actions on every topic of the pattern, and 1 if not.",
	.examples = "tev topicperm check user:ci publish ci/build/DONE\n",
	.sections = SECTIONS({ "Output", cli_report_options }, BUS_SECTION),
	.operands = OPERANDS(WHO, ACTIONS, { "PATTERN", CLI_PATTERN }),
	.validate = validate_target,
	.run = run_check,
};

static const struct cli_option token_options[] = {
	{ "revoke", 0, CLI_FLAG, NULL, "remove the secret, and keep the token's rules" },
	{},
};

static const struct cli_command command_token = {
	.name = "token",
	.summary = "make a secret for logging in to tev serve",
	.usage = "NAME",
	.description =
		"Prints a new secret for token:NAME, in place of any earlier one. Only its hash is "
		"stored, so it cannot be shown again.",
	.examples = "(umask 077; tev topicperm token deploy > deploy.token)\n"
		    "tev topicperm grant token:deploy publish 'deploy/*'\n",
	.sections = SECTIONS({ "Options", token_options }, BUS_SECTION),
	.operands = OPERANDS({ "NAME", CLI_TEXT, .check = tev_token_check_name }),
	.validate = validate_target,
	.run = run_token,
};

static const struct cli_command command_show = {
	.name = "show",
	.summary = "print the whole policy",
	.usage = "",
	.description = "Prints the policy as YAML that install takes back.",
	.examples = "tev topicperm show > policy.yaml\n",
	.sections = SECTIONS({ "Output", cli_report_options }, BUS_SECTION),
	.validate = validate_target,
	.run = run_show,
};

static const struct cli_command command_install = {
	.name = "install",
	.summary = "replace the bus's policy with a file",
	.usage = "FILE",
	.description = "Checks the file, and makes it the bus's whole policy, tokens included.",
	.examples = "tev topicperm install policy.yaml\n",
	.sections = SECTIONS(BUS_SECTION),
	.operands = OPERANDS({ "FILE", CLI_FILE }),
	.validate = validate_install,
	.run = run_install,
};

static const struct cli_option export_options[] = {
	{ "name", 0, CLI_TEXT, "NAME",
	  "the bus's name on NATS (default: from a nats:// bus, else tev)" },
	{},
};

static const struct cli_command command_export = {
	.name = "export",
	.summary = "print the rules as nats-server configuration",
	.usage = "nats",
	.description =
		"Prints permissions for nats-server to enforce, and says what it cannot express.",
	.examples = "tev topicperm export nats --policy policy.yaml --name events\n",
	.sections = SECTIONS({ "Options", export_options }, BUS_SECTION),
	.operands = OPERANDS({ "nats", CLI_CHOICE }),
	.validate = validate_target,
	.run = run_export,
};

const struct cli_command command_topicperm = {
	.name = "topicperm",
	.summary = "say who may publish and read which topics",
	.usage = "COMMAND ...",
	.description =
		"A rule gives WHO (user:NAME, group:NAME, token:NAME or '*') some ACTIONS (publish, "
		"subscribe, monitor, admin) on a pattern. The bus's owner may do anything, and "
		"others only what a rule allows.",
	.examples = "tev topicperm grant user:ci publish 'ci/*'\n"
		    "tev topicperm check user:ci publish ci/build/DONE\n"
		    "tev publish ci/build/DONE job=web --as user:ci\n",
	.subcommands =
		(const struct cli_command *const[]){
			&command_grant, &command_revoke, &command_list, &check, &command_implies,
			&command_token, &command_show, &command_install, &command_export, NULL },
};
