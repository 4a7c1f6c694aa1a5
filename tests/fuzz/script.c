/* The reader of shell scripts: it ends, stays inside its text, and places every byte of a word. */
#include "fuzz.h"

#include "check/shell.h"

static int visit(struct shell_command command, void *userdata)
{
	const struct span *script = userdata;

	REQUIRE(command.count > 0 && command.depth <= SHELL_NESTING_MAX);
	for (const struct shell_word *word = command.words; word < command.words + command.count;
	     word++) {
		REQUIRE(strlen(word->text) == word->size && word->start < script->size + 1);
		REQUIRE(word->has_hole == shell_has_hole(word->text));
		for (size_t i = 0; i < word->size; i++) {
			uint32_t origin = word->origins[i];

			REQUIRE(origin <= script->size &&
				(i == 0 || origin >= word->origins[i - 1]));

			/* Within backquotes, the end of the text stands for a newline. */
			REQUIRE(word->text[i] == SHELL_HOLE || word->text[i] == '\n' ||
				script->data[origin] == word->text[i] ||
				script->data[origin] == '\\');
		}
	}
	return 0;
}

static void fuzz(struct span input)
{
	int result = shell_parse((struct shell_text){ input }, visit, &input);

	REQUIRE(result == 0 || ((result == -EINVAL || result == -E2BIG) &&
				tev_error_position() <= (int64_t)input.size));
}
