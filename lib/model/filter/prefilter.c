/*
 * Rejects events without parsing them, by a needle: text that the data of every match must hold.
 * The needle is part of a string that the filter asks for, or the end of a key whose number it
 * tests. It has no character with a short escape (\n, \", \/), so JSON can hide it in just one way,
 * as \uXXXX. Data that has neither the needle nor a "\u" cannot match.
 */
#include "base/search.h"
#include "model/filter/program.h"

#define KEY_END "\":"

static bool is_written_plainly(char byte)
{
	return (unsigned char)byte >= ' ' && byte != '"' && byte != '\\' && byte != '/' &&
	       byte != FILTER_STAR;
}

static struct span longest_plain_run(struct span text)
{
	struct span best = { text.data, 0 };

	for (size_t start = 0, at = 0; at < text.size; at++) {
		if (!is_written_plainly(text.data[at]))
			start = at + 1;
		else if (at + 1 - start > best.size)
			best = (struct span){ text.data + start, at + 1 - start };
	}
	return best;
}

/* However the path is taken, the last key on it ends like this; unless it is an array's index. */
static struct span key_ending(struct span path)
{
	const char *at = span_end(path);
	bool digits_only = true;

	while (at > path.data && at[-1] != '.' && is_written_plainly(at[-1]) &&
	       span_end(path) - at < FILTER_NEEDLE_MAX - (int)strlen(KEY_END)) {
		at--;
		digits_only &= *at >= '0' && *at <= '9';
	}
	return digits_only ? SPAN("") : span_between(at, span_end(path));
}

/* The topic and the envelope lie outside the data. */
static bool is_required_of_data(const struct filter_node *node)
{
	return node->required && filter_is_test(node) && node->key.field == EVENT_FIELD_COUNT &&
	       !node->key.may_be_topic;
}

/* A number has many spellings, so it cannot be a needle itself. */
static bool needs_string(const struct filter_node *node)
{
	return (node->kind == FILTER_EQUAL || node->kind == FILTER_SUBSTRING) &&
	       node->number.size == 0 && node->boolean < 0;
}

static void choose_string(struct filter *filter)
{
	for (uint32_t i = 0; i < filter->node_count; i++) {
		const struct filter_node *node = &filter->nodes[i];

		if (!is_required_of_data(node) || !needs_string(node))
			continue;

		struct span run = longest_plain_run(node->literal);

		if (run.size > filter->needle.size) {
			filter->needle.size = MIN(run.size, FILTER_NEEDLE_MAX);
			memcpy(filter->needle.text, run.data, filter->needle.size);
		}
	}
}

static void choose_key(struct filter *filter)
{
	for (uint32_t i = 0; i < filter->node_count && filter->needle.size == 0; i++) {
		const struct filter_node *node = &filter->nodes[i];

		if (!is_required_of_data(node) || node->kind < FILTER_EQUAL || !node->number.size)
			continue;

		struct span key = key_ending(node->key.text);

		if (key.size) {
			memcpy(mempcpy(filter->needle.text, key.data, key.size), KEY_END,
			       strlen(KEY_END));
			filter->needle.size = key.size + strlen(KEY_END);
			filter->needle.test = node;
		}
	}
}

void filter_choose_needle(struct filter *filter)
{
	choose_string(filter);
	choose_key(filter);
}

const char *filter_find_candidate(const struct filter *filter, struct span text)
{
	const struct span needle = { filter->needle.text, filter->needle.size };
	const char *found, *end = span_end(text);

	if (needle.size == 0)
		return text.data;
	while ((found = search_json(text, needle)) && filter->needle.test && *found != '\\') {
		struct span value = span_between(found + needle.size, end);

		/* Only a number is judged here. Anything else is left to the filter itself. */
		if (json_type(value) != JSON_NUMBER)
			break;
		value = span_between(value.data, json_skip(value.data, end));
		if (filter_test_number(filter->needle.test, value))
			break;
		text = span_between(found + 1, end);
	}
	return found;
}
