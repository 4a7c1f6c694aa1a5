/* Streams of records in each input format, which the first byte picks, and each output format. */
#include "records.h"

static const char *const formats[] = {
	"json", "text", "data", "yaml", "yaml-block", "cloudevents"
};

static void write_event(tev_event *event, void *userdata)
{
	tev_output **outputs = userdata;

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		REQUIRE(tev_output_write(outputs[i], event) >= 0);
}

static void fuzz(struct span input)
{
	static const struct how ways[] = {
		{ "auto", NULL, true }, { "auto", NULL, false }, { "auto", "a.b", true },
		{ "json", "a", true },	{ "yaml", NULL, true },	 { "cloudevents", NULL, false },
		{ "text", NULL, true }, { "raw", NULL, true },
	};
	tev_output *outputs[ARRAY_SIZE(formats)];

	if (input.size == 0)
		return;

	AUTO_CLOSE int sink = fuzz_file(SPAN(""));

	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		REQUIRE(tev_output_new(&outputs[i], sink, formats[i]) >= 0);
		tev_output_set_terminal(outputs[i], input.size % 2);
	}
	read_each(span_after(input, 1), ways[(uint8_t)input.data[0] % ARRAY_SIZE(ways)],
		  write_event, outputs);
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++)
		tev_output_free(outputs[i]);
}
