/* tev_output: spells each event into a buffer, which holds only whole events, and writes it out. */
#include "base/auto.h"
#include "base/error.h"
#include "base/file.h"
#include "base/utf8.h"
#include "codec/cloudevents.h"
#include "codec/document.h"
#include "codec/encoding.h"
#include "codec/pretty.h"
#include "codec/template.h"

/* What a pipe holds. */
#define FLUSH_SIZE (64 * KIB)
#define PAGE (4 * KIB)

enum output_format {
	OUTPUT_JSON,
	OUTPUT_DATA,
	OUTPUT_CLOUDEVENTS,
	OUTPUT_TEXT,
	OUTPUT_YAML,
	OUTPUT_YAML_BLOCK,
	OUTPUT_TEMPLATE,
};

static const char *const format_names[] = {
	[OUTPUT_JSON] = "json", [OUTPUT_DATA] = "data", [OUTPUT_CLOUDEVENTS] = "cloudevents",
	[OUTPUT_TEXT] = "text", [OUTPUT_YAML] = "yaml", [OUTPUT_YAML_BLOCK] = "yaml-block",
};

struct tev_output {
	int fd;
	enum output_format format;
	bool terminal;
	tev_template *template;
	struct pretty pretty;
	struct buffer text;
	struct buffer scratch;
};

int tev_output_new(tev_output **output, int fd, const char *format)
{
	for (size_t i = 0; i < ARRAY_SIZE(format_names); i++) {
		if (strcmp(format, format_names[i]) != 0)
			continue;

		tev_output *self = calloc(1, sizeof(*self));

		if (!self)
			return fail_memory();
		self->fd = fd;
		self->format = (enum output_format)i;
		*output = self;
		return 0;
	}
	return with_hint(fail(EINVAL, "unknown output format '%s'", format),
			 "use json, text, data, yaml, yaml-block or cloudevents");
}

void tev_output_free(tev_output *output)
{
	if (!output)
		return;
	tev_template_free(output->template);
	pretty_release(&output->pretty);
	buffer_free(&output->text);
	buffer_free(&output->scratch);
	free(output);
}

int tev_output_set_template(tev_output *output, const char *text)
{
	tev_template *template;
	int result = tev_template_new(&template, text);

	if (result < 0)
		return result;
	tev_template_free(output->template);
	output->template = template;
	output->format = OUTPUT_TEMPLATE;
	return 0;
}

void tev_output_set_terminal(tev_output *output, bool terminal)
{
	output->terminal = terminal;
}

void tev_output_set_colour(tev_output *output, bool colour)
{
	output->pretty.colour = colour;
}

static void append_json(struct buffer *buffer, enum output_format format, const tev_event *event)
{
	if (format == OUTPUT_CLOUDEVENTS)
		cloudevent_append(buffer, event);
	else if (format == OUTPUT_DATA || !event_has(event, EVENT_TOPIC))
		buffer_append(buffer, event_data(event));
	else
		event_append_json(buffer, event);
}

/* JSON lets a string hold some characters that drive a terminal. Escaped, they mean the same. */
static void append_printable_json(struct buffer *buffer, struct span json)
{
	while (json.size) {
		uint32_t character;
		size_t size = utf8_decode(json, &character);

		if (size && text_needs_escape(character))
			buffer_printf(buffer, "\\u%04x", character);
		else
			buffer_append_bytes(buffer, json.data, MAX(size, 1));
		json = span_after(json, MAX(size, 1));
	}
}

static void append_converted(tev_output *output, const tev_event *event)
{
	struct buffer *text = &output->text;

	buffer_clear(&output->scratch);
	append_json(&output->scratch, output->format, event);

	struct span json = buffer_span(&output->scratch);

	if (output->scratch.failed) {
		text->failed = true;
	} else if (output->format == OUTPUT_YAML) {
		buffer_append(text, SPAN("--- "));
		yaml_append_flow(text, json);
	} else if (output->format == OUTPUT_YAML_BLOCK) {
		buffer_append(text, SPAN("---\n"));
		yaml_append_block(text, json);
		text->size -= !text->failed; /* every format's last newline is added alike */
	} else {
		append_printable_json(text, json);
	}
}

/*
 * For the empty buffer of a flood. On AMD's processors a write to a pipe takes twice as long if the
 * heap happens to have put it a few bytes before the end of a page.
 */
static void move_to_page_start(struct buffer *text)
{
	size_t capacity = (text->capacity / PAGE + 1) * PAGE;
	char *data = (uintptr_t)text->data % PAGE ? aligned_alloc(PAGE, capacity) : NULL;

	if (!data)
		return;
	buffer_free(text);
	*text = (struct buffer){ data, .capacity = capacity };
}

int tev_output_write(tev_output *output, const tev_event *event)
{
	struct buffer *text = &output->text;
	size_t start = text->size;
	int result = 0;

	if (LIKELY(output->format <= OUTPUT_CLOUDEVENTS && !output->terminal))
		append_json(text, output->format, event);
	else if (output->format == OUTPUT_TEXT)
		pretty_append(&output->pretty, text, event);
	else if (output->format == OUTPUT_TEMPLATE)
		result = template_append(output->template, text, event, output->terminal);
	else
		append_converted(output, event);
	buffer_append_byte(text, '\n');
	if (UNLIKELY(result < 0 || text->failed)) {
		text->size = start;
		text->failed = false;
		return result < 0 ? result : fail_memory();
	}
	if (LIKELY(text->size < FLUSH_SIZE))
		return 0;
	result = tev_output_flush(output);
	move_to_page_start(text);
	return result < 0 ? result : 1;
}

int tev_output_flush(tev_output *output)
{
	int result = output->text.size ? file_write(output->fd, buffer_span(&output->text)) : 0;

	buffer_clear(&output->text);
	return result < 0 ? fail_errno("cannot write the output") : 0;
}
