/* A schema and values, as the JSON [SCHEMA, VALUE…]. Adapting is held to what validating says. */
#include "fuzz.h"

#include "model/schema/schema.h"

static void count_fault(struct span culprit UNUSED, void *count)
{
	++*(int *)count;
}

static int hear_fault(const struct schema_fault *fault, void *count)
{
	REQUIRE(fault->message[0] && fault->value.size);
	++*(int *)count;
	return 0;
}

static void apply(const struct schema *schema, struct span json, struct span value)
{
	int faults = 0;
	AUTO_RUN struct schema_run first = {}, second = {};
	AUTO_RUN struct schema_run telling = { .visit = hear_fault, .userdata = &faults };
	struct span adapted = value;
	int valid = schema_validate(schema, &first, value);
	int told = schema_validate(schema, &telling, value);
	int fits = schema_adapt(schema, &first, &adapted);

	if (valid >= 0 && told >= 0)
		REQUIRE(told == valid && (faults == 0) == valid);
	if (fits > 0) {
		struct json_scan scan = { .depth_max = JSON_DEPTH_MAX };
		int result = json_scan(adapted, &scan);

		REQUIRE(result == -E2BIG ||
			(result >= 0 && scan.size == adapted.size && !scan.spaced));
		REQUIRE(result < 0 || schema_validate(schema, &second, adapted) != 0);
	}

	/* Without defaults, what is valid already is left alone. A key may be spelled in escapes.
	 */
	if (valid > 0 && fits >= 0 && !memmem(json.data, json.size, "default", strlen("default")) &&
	    !memchr(json.data, '\\', json.size))
		REQUIRE(fits && span_equal(adapted, value));
}

static void fuzz(struct span input)
{
	AUTO_BUFFER struct buffer compact = {};
	AUTO(schema_free) struct schema *schema = NULL;
	struct span culprit;
	int faults = 0;

	if (json_append_compact(&compact, input, TEV_NESTING_MAX) < 0)
		return;

	struct json_item item = json_items(buffer_span(&compact), JSON_ARRAY);

	if (!json_next_element(&item))
		return;

	struct span json = item.value;
	int result = schema_new(&schema, json, &culprit);

	REQUIRE(schema_find_faults(json, count_fault, &faults) == faults &&
		(faults > 0) == (result < 0));
	REQUIRE(result == 0 || (culprit.data >= json.data && span_end(culprit) <= span_end(json)) ||
		culprit.size == 0);
	while (result == 0 && json_next_element(&item))
		apply(schema, json, item.value);
}
