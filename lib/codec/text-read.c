/* Records from what is not structured: a line of text each, or all of the input as one. */
#include "base/base64.h"
#include "base/utf8.h"
#include "codec/input.h"

struct capture {
	struct buffer *json;
	bool has_message;
};

static int take_record(tev_input *input, struct span written)
{
	buffer_append_byte(&input->scratch, '}');
	/* An empty span would mean YAML. The window always has a byte to spare. */
	written.size = MAX(written.size, 1);
	input->value = (struct value){ buffer_span(&input->scratch), written };
	return input->scratch.failed ? fail_memory() : STEP_VALUE;
}

static void put_group(struct span name, struct span text, void *userdata)
{
	struct capture *capture = userdata;

	capture->has_message |= span_is(name, "message");
	json_put_comma(capture->json);
	json_append_string(capture->json, name);
	buffer_append_byte(capture->json, ':');
	json_append_string(capture->json, text);
}

static void append_repaired(struct buffer *buffer, struct span text)
{
	for (size_t valid; (valid = utf8_valid_size(text)) < text.size;
	     text = span_after(text, valid + 1)) {
		buffer_append_bytes(buffer, text.data, valid);
		utf8_append(buffer, UTF8_REPLACEMENT);
	}
	buffer_append(buffer, text);
}

static int take_line(tev_input *input, struct span line)
{
	AUTO_BUFFER struct buffer repaired = {};
	struct capture capture = { .json = &input->scratch };
	struct span text = line;

	if (!utf8_is_valid(line)) {
		if (!input->text.warned)
			warning("%s:%llu: bytes that are not UTF-8 become U+FFFD",
				input->source.name,
				(unsigned long long)source_place(&input->source, line.data).line);
		input->text.warned = true;
		append_repaired(&repaired, line);
		if (repaired.failed)
			return fail_memory();
		text = buffer_span(&repaired);
	}
	buffer_clear(capture.json);
	buffer_append_byte(capture.json, '{');

	int result =
		input->text.regex ? regex_capture(input->text.regex, text, put_group, &capture) : 0;

	if (result < 0)
		return source_blame(&input->source, line.data, result);
	if (!capture.has_message)
		json_put_string(capture.json, "message", text);
	return take_record(input, line);
}

int text_step(tev_input *input)
{
	struct source *source = &input->source;
	struct span line;
	int result;

	source_accept_lone_returns(source);
	if (input->text.skipping) {
		result = source_skip_line(source);
		input->text.skipping = result < 0;
		return result;
	}
	result = source_line(source, 0, &line);
	if (line.size > TEV_EVENT_SIZE_MAX) {
		input->text.skipping = true;
		return source_blame(source, line.data, input_fail_size());
	}
	if (result < 0)
		return result;
	if (line.size == 0)
		return STEP_END;
	source->at += line.size;
	line.size -= line.data[line.size - 1] == '\n';
	line.size -= line.size && line.data[line.size - 1] == '\r';
	return trim_start(line).size ? take_line(input, line) : STEP_AGAIN;
}

int raw_step(tev_input *input)
{
	struct span bytes = source_rest(&input->source);
	struct buffer *json = &input->scratch;

	if (input->text.finished)
		return STEP_END;
	if (bytes.size <= TEV_EVENT_SIZE_MAX && !input->source.ended)
		return -EAGAIN;
	input->text.finished = true;
	if (bytes.size > TEV_EVENT_SIZE_MAX)
		return source_blame(&input->source, bytes.data, input_fail_size());
	buffer_append_byte(json, '{');
	if (utf8_is_valid(bytes)) {
		json_put_string(json, "message", bytes);
	} else {
		buffer_append(json, SPAN("\"base64\":\""));
		base64_append(json, bytes);
		buffer_append_byte(json, '"');
	}
	return take_record(input, bytes);
}
