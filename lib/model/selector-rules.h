/*
 * The inside of a selector. Its patterns, globs, excludes and permitted topics are one list of
 * rules, in order of kind and text and without repeats: the order of its JSON, and of matching.
 */
#pragma once

#include "model/filter.h"
#include "model/regex.h"
#include "model/selector.h"

enum rule_kind {
	RULE_PATTERN,
	RULE_GLOB,
	RULE_EXCLUDE,
	RULE_WITHIN,
	RULE_KIND_COUNT
};

struct tev_selector {
	struct buffer rules;		    /* of struct span */
	size_t starts[RULE_KIND_COUNT + 1]; /* where each kind begins, and the last ends */
	bool restricted;		    /* "within" is there, though it may be empty */
	bool unhandled;
	struct filter *filter;
	struct regex *grep;
	struct span grep_text;
	struct arena storage;
};

static inline size_t rule_count(const tev_selector *selector, enum rule_kind kind)
{
	return selector->starts[kind + 1] - selector->starts[kind];
}

static inline struct span *rule_at(const tev_selector *selector, enum rule_kind kind, size_t index)
{
	return BUFFER_ITEMS(&selector->rules, struct span) + selector->starts[kind] + index;
}

/* Each checks its text. `flags` are those of filter_new(). */
int selector_add_rule(tev_selector *selector, enum rule_kind kind, struct span text);
int selector_set_filter(tev_selector *selector, struct span text, unsigned flags);
int selector_set_grep(tev_selector *selector, struct span text);
