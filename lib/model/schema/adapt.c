/*
 * Adapting a value to a schema, by the lossless ones among the rules of OSGi's Converter.
 *
 * One pass converts and checks, and copies a container only once something in it has changed. It
 * never reports: whatever it finds wrong, or has not checked, makes the run doubtful, and the
 * validator then judges the result. So only values that are valid come out.
 */

#include <strings.h>

#include "model/schema/node.h"
#include "model/schema/value.h"

/* What the rewritten values of one run may add up to. */
#define STORED_MAX (16 * (size_t)TEV_EVENT_SIZE_MAX)

/* `wrapped`: the value is the item of a list that was made for it, and gets no second one. */
static int adapt(struct schema_run *run, const struct node *node, struct span *value, bool wrapped);

/* Makes what was built since `start` the value. */
static int keep_built(struct schema_run *run, size_t start, struct span *value)
{
	struct span built = span_after(buffer_span(&run->built), start);

	if (run->built.failed)
		return fail_memory();
	run->stored += built.size;
	if (run->stored > STORED_MAX)
		return run_refuse_work();
	*value = (struct span){ arena_copy(&run->storage, built), built.size };
	run->built.size = start;
	return value->data ? 0 : fail_memory();
}

static int enclose(struct schema_run *run, const char *marks, struct span *value)
{
	size_t start = run->built.size;

	buffer_append_byte(&run->built, marks[0]);
	buffer_append(&run->built, *value);
	buffer_append_byte(&run->built, marks[1]);
	return keep_built(run, start, value);
}

/* Also reads "+5" and "08", as scripts write them. Leaves the value if it is no number. */
static int string_to_number(struct schema_run *run, const struct node *node, struct span *value)
{
	struct span digits = json_inside(*value);
	bool negative = span_starts_with(digits, SPAN("-"));
	size_t start = run->built.size;

	digits = span_after(digits, negative || span_starts_with(digits, SPAN("+")));
	while (digits.size > 1 && digits.data[0] == '0' && digits.data[1] >= '0' &&
	       digits.data[1] <= '9')
		digits = span_after(digits, 1);
	if (!json_is_number(digits) || digits.data[0] == '-' || !node_allows_type(node, digits))
		return 0;
	if (!negative) {
		*value = digits;
		return 0;
	}
	buffer_append_byte(&run->built, '-');
	buffer_append(&run->built, digits);
	return keep_built(run, start, value);
}

static struct span string_to_boolean(struct span string)
{
	if (string.size == 6 && strncasecmp(string.data, "\"true\"", 6) == 0)
		return SPAN("true");
	if (string.size == 7 && strncasecmp(string.data, "\"false\"", 7) == 0)
		return SPAN("false");
	return string;
}

static bool is_scalar(struct span value)
{
	return json_type(value) > JSON_NULL && json_type(value) < JSON_ARRAY;
}

/* The scalar in a list of one, or else the value itself. */
static struct span unwrap(struct span value)
{
	struct json_item element = json_items(value, JSON_ARRAY);

	if (json_next_element(&element) && element.value.size + 2 == value.size &&
	    is_scalar(element.value))
		return element.value;
	return value;
}

/* For a value of the wrong type. Returns 1 if it has become a list of one. */
static int convert(struct schema_run *run, const struct node *node, struct span *value,
		   bool wrapped)
{
	struct span scalar = unwrap(*value);
	int result = 0;

	if (!is_scalar(scalar))
		return 0;
	if (json_type(scalar) == JSON_STRING && !(node->types & TYPE_BIT(JSON_STRING))) {
		if (node->types & TYPE_BIT(JSON_BOOLEAN))
			scalar = string_to_boolean(scalar);
		if (json_type(scalar) == JSON_STRING)
			result = string_to_number(run, node, &scalar);
	} else if (!node_allows_type(node, scalar) && node->types & TYPE_BIT(JSON_STRING)) {
		result = enclose(run, "\"\"", &scalar);
	}
	if (result < 0)
		return result;
	if (node_allows_type(node, scalar)) {
		*value = scalar;
		return 0;
	}
	if (wrapped || !(node->types & TYPE_BIT(JSON_ARRAY)))
		return 0;
	result = enclose(run, "[]", value);
	return result < 0 ? result : 1;
}

static int adapt_choice(struct schema_run *run, const struct choices *choices, struct span *value)
{
	struct span scalar = unwrap(*value);
	const struct span *spelling;
	int found = choices_contain(run, choices, *value);

	if (found)
		return MIN(found, 0);
	buffer_clear(&run->text);
	value_append_folded(&run->text, scalar);
	spelling = is_scalar(scalar) ? table_find(&choices->loose, buffer_span(&run->text)) : NULL;
	if (spelling && spelling->size)
		*value = *spelling;
	else
		run->doubtful = true;
	return buffer_check(&run->text);
}

/* A container that is being rewritten on run->built, where its items may build above it. */
struct rewrite {
	size_t start;
	const char *copied; /* what comes before this is built already */
};

static void replace_item(struct schema_run *run, struct rewrite *rewrite, struct span old,
			 struct span new)
{
	if (old.data == new.data)
		return;
	buffer_append(&run->built, span_between(rewrite->copied, old.data));
	buffer_append(&run->built, new);
	rewrite->copied = span_end(old);
}

static int finish_rewrite(struct schema_run *run, const struct rewrite *rewrite, struct span *value)
{
	if (rewrite->copied == value->data)
		return 0;
	buffer_append(&run->built, span_between(rewrite->copied, span_end(*value)));
	return keep_built(run, rewrite->start, value);
}

static int adapt_array(struct schema_run *run, const struct node *node, struct span *array,
		       bool wrapped)
{
	struct rewrite rewrite = { run->built.size, array->data };
	size_t count = 0;

	JSON_EACH_ELEMENT (element, *array) {
		const struct node *item =
			count < node->prefix.count ? node->prefix.items[count] : node->items;
		struct span value = element.value;
		int result = item ? adapt(run, item, &value, wrapped) : 0;

		if (result < 0)
			return result;
		replace_item(run, &rewrite, element.value, value);
		count++;
	}
	run->doubtful |= count < node->item_count.least || count > node->item_count.most;
	return finish_rewrite(run, &rewrite, array);
}

static int adapt_member(struct schema_run *run, const struct node *node,
			const struct property *property, struct span key, struct span *value)
{
	const struct pattern_property *patterns =
		BUFFER_ITEMS(&node->patterns, struct pattern_property);
	const struct node *chosen = property ? property->node : NULL;

	for (size_t i = 0; !chosen && i < BUFFER_COUNT(&node->patterns, *patterns); i++) {
		int found = regex_search(patterns[i].regex, json_text(key, &run->text));

		if (found < 0)
			return found;
		chosen = found ? patterns[i].node : NULL;
	}
	chosen = chosen ? chosen : node->additional;
	return chosen ? adapt(run, chosen, value, false) : 0;
}

static int add_default(struct schema_run *run, struct rewrite *rewrite, struct span object,
		       const struct property *property)
{
	const char *brace = span_end(object) - 1;
	struct span value = property->fallback;
	int result = adapt(run, property->node, &value, false);

	buffer_append(&run->built, span_between(rewrite->copied, brace));
	rewrite->copied = brace;
	json_put_comma(&run->built);
	buffer_append(&run->built, property->key);
	buffer_append_byte(&run->built, ':');
	buffer_append(&run->built, value);
	return result;
}

static int adapt_object(struct schema_run *run, const struct node *node, struct span *object)
{
	struct rewrite rewrite = { run->built.size, object->data };
	struct json_item member = json_items(*object, JSON_OBJECT);
	size_t seen = run->seen.size;
	size_t next = 0;
	int result = run_push_seen(run, node);

	while (result >= 0 && json_next_member(&member)) {
		const struct property *property = node_find_property(run, node, member.key, &next);
		struct span value = member.value;

		if (property)
			run->seen.data[seen + property->index] = true;
		result = adapt_member(run, node, property, member.key, &value);
		replace_item(run, &rewrite, member.value, value);
	}
	for (size_t i = 0; result >= 0 && i < table_count(&node->properties); i++) {
		if (run->seen.data[seen + i])
			continue;
		if (node_property_at(node, i)->fallback.size)
			result = add_default(run, &rewrite, *object, node_property_at(node, i));
		else
			run->doubtful |= node_property_at(node, i)->required;
	}
	run->seen.size = seen;
	run->doubtful |= run->text.failed;
	return result < 0 ? result : finish_rewrite(run, &rewrite, object);
}

/* Takes the first alternative that fits as it is, or else the first that can be made to. */
static int adapt_alternatives(struct schema_run *run, const struct node_list *list,
			      struct span *value, bool wrapped)
{
	const struct node *only =
		is_scalar(unwrap(*value)) ? NULL : only_alternative(*list, *value);

	/* No trial is needed, which in a recursive schema would go over the same data at each
	 * level. */
	if (only)
		return adapt(run, only, value, wrapped);
	for (size_t i = 0; i < list->count; i++) {
		int fits = value_fits(run, list->items[i], *value, false);

		if (fits)
			return fits < 0 ? fits : adapt(run, list->items[i], value, wrapped);
	}
	for (size_t i = 0; i < list->count; i++) {
		struct span trial = *value;
		int result = adapt(run, list->items[i], &trial, wrapped);

		if (result >= 0)
			result = value_fits(run, list->items[i], trial, false);
		if (result > 0)
			*value = trial;
		if (result)
			return MIN(result, 0);
	}
	return 0;
}

static int adapt_combined(struct schema_run *run, const struct node *node, struct span *value,
			  bool wrapped)
{
	const struct node *branch;
	int result = node->reference ? adapt(run, node->reference, value, wrapped) : 0;

	for (size_t i = 0; result >= 0 && i < node->all.count; i++)
		result = adapt(run, node->all.items[i], value, wrapped);
	if (result >= 0)
		result = adapt_alternatives(run, &node->any, value, wrapped);
	if (result >= 0)
		result = adapt_alternatives(run, &node->one, value, wrapped);
	if (result < 0 || !node->condition)
		return result;
	result = value_fits(run, node->condition, *value, false);
	branch = result ? node->then : node->otherwise;
	return result >= 0 && branch ? adapt(run, branch, value, wrapped) : MIN(result, 0);
}

static int adapt_own(struct schema_run *run, const struct node *node, struct span *value,
		     bool wrapped)
{
	int result = node_allows_type(node, *value) ? 0 : convert(run, node, value, wrapped);
	struct span typed = *value;

	if (result >= 0 && json_type(*value) == JSON_OBJECT && node->checks_objects)
		result = adapt_object(run, node, value);
	else if (result >= 0 && json_type(*value) == JSON_ARRAY && node->checks_arrays)
		result = adapt_array(run, node, value, result > 0);
	if (result >= 0 && node->enumeration)
		result = adapt_choice(run, node->enumeration, value);
	if (result >= 0 && node->constant)
		result = adapt_choice(run, node->constant, value);
	if (result < 0)
		return result;

	/* A second choice may undo the first, and either may change the type. */
	run->doubtful |= node->enumeration && node->constant;
	if (!node_allows_type(node, typed) || json_type(typed) != json_type(*value))
		run->doubtful = true;
	result = check_scalar(run, node, *value);
	run->doubtful |= result > 0;
	return MIN(result, 0);
}

static int adapt(struct schema_run *run, const struct node *node, struct span *value, bool wrapped)
{
	int result = 0;

	if (!run_step(run, *value))
		return run_refuse_work();
	run->doubtful |= node->intricate;
	run->depth++;
	if (node->constrains)
		result = adapt_own(run, node, value, wrapped);
	if (result >= 0 && node->combines)
		result = adapt_combined(run, node, value, wrapped);
	run->depth--;
	return result;
}

int schema_adapt(const struct schema *schema, struct schema_run *run, struct span *value)
{
	int result;

	if (run->stored)
		arena_clear(&run->storage);
	run->stored = 0;
	buffer_clear(&run->built);
	run_start(run, schema, *value);
	run->quiet = 1;
	result = adapt(run, schema->root, value, false);
	if (result < 0)
		return result;
	return run->doubtful ? schema_validate(schema, run, *value) : 1;
}
