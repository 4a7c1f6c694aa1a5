/* Reading a fuzzer's input through tev_input. */
#pragma once

#include "fuzz.h"
#include "model/event.h"

struct how {
	const char *format;
	const char *each;
	bool data_only;
};

typedef void event_visitor(tev_event *event, void *userdata);

/* Reading ends, each fault has a place, and each event's data is a valid compact object. */
static inline void read_each(struct span text, struct how how, event_visitor *visit, void *userdata)
{
	AUTO_CLOSE int fd = fuzz_file(text);
	AUTO(tev_input_free) tev_input *input = NULL;
	tev_event *event;

	REQUIRE(tev_input_new(&input, fd, "in") >= 0);
	REQUIRE(tev_input_set_format(input, how.format) >= 0);
	REQUIRE(!how.each || tev_input_set_each(input, how.each) >= 0);
	tev_input_set_data_only(input, how.data_only);
	for (int result; (result = tev_input_next(input, &event, TEV_FOREVER)) != 0;) {
		struct json_scan scan = { .depth_max = JSON_DEPTH_MAX };

		if (result < 0) {
			REQUIRE((result == -EINVAL || result == -E2BIG) && tev_error_line() > 0);
			continue;
		}
		REQUIRE(json_type(event_data(event)) == JSON_OBJECT);
		REQUIRE(json_scan(event_data(event), &scan) >= 0 && !scan.spaced);
		REQUIRE(scan.size == event_data(event).size && tev_input_line(input) > 0);
		visit(event, userdata);
	}
}
