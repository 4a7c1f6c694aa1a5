/* A template, then FIELDs, a line each, which make the data that it is expanded on. */
#include "fuzz.h"
#include "model/event.h"

static void add_fields(tev_event *event, struct span lines)
{
	AUTO(tev_fields_free) tev_fields *fields = NULL;
	struct json_scan scan = { .depth_max = TEV_NESTING_MAX };

	REQUIRE(tev_fields_new(&fields) >= 0);
	for (struct span line; span_split(&lines, '\n', &line);) {
		AUTO_FREE char *field = fuzz_text(line);

		/* k@=FILE would read whatever file the fuzzer came to name. */
		if (strstr(field, "@="))
			tev_field_check(field);
		else if (tev_fields_add(fields, field) < 0)
			REQUIRE(tev_error_position() <= (int64_t)strlen(field));
	}
	REQUIRE(tev_fields_apply(fields, event) >= 0);
	REQUIRE(json_scan(event_data(event), &scan) >= 0 && scan.size == event_data(event).size);
}

static void fuzz(struct span input)
{
	static int (*const makers[])(tev_template * *result, const char *text) = {
		tev_template_new, tev_template_new_for_data, tev_template_new_for_topic
	};
	static const char data[] = "{\"a\":{\"b\":[1,\"it's\\u0000\"]},\"n\":null}";
	AUTO(tev_event_free) tev_event *event = NULL;
	struct span line;

	span_split(&input, '\n', &line);

	AUTO_FREE char *text = fuzz_text(line);

	REQUIRE(tev_event_new(&event, "a/b") >= 0);
	REQUIRE(tev_event_set_data(event, data, strlen(data)) >= 0);
	add_fields(event, input);
	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		AUTO(tev_template_free) tev_template *template = NULL;
		const char *result;

		if (makers[i](&template, text) < 0) {
			REQUIRE(tev_error_position() <= (int64_t)strlen(text));
			continue;
		}
		REQUIRE(tev_template_expand(template, event, &result) >= 0);
		if (makers[i] == tev_template_new_for_topic)
			REQUIRE(tev_topic_check(result) != -EINVAL);
	}
}
