/* Runs a file of conformance vectors, a JSON object a line, from the shared data. */
#pragma once

#include "base/file.h"
#include "base/json.h"
#include "unit.h"

/* A string of the vector, which lasts until four more have been asked for. */
static inline const char *vector_text(struct span vector, const char *key)
{
	static char texts[4][4096];
	static unsigned next;
	AUTO_BUFFER struct buffer text = {};
	char *slot = texts[next++ % ARRAY_SIZE(texts)];

	json_append_unquoted(&text, json_get(vector, key));
	assert_true(text.size < sizeof(texts[0]));
	return memcpy(slot, buffer_text(&text), text.size + 1);
}

/* `answer` must give what each vector has under `key`. */
static inline void run_vectors(const char *name, const char *key,
			       bool (*answer)(struct span vector))
{
	const char *path = shared_path(name);
	AUTO_BUFFER struct buffer file = {};
	AUTO_BUFFER struct buffer vector = {};
	size_t count = 0, wrong = 0;

	assert_int_equal(file_read(AT_FDCWD, path, 16 * MIB, &file) < 0, false);
	for (struct span rest = buffer_span(&file), line; span_split(&rest, '\n', &line);) {
		if (line.size == 0)
			continue;
		buffer_clear(&vector);
		assert_ok(json_append_compact(&vector, line, 8));
		count++;
		if (answer(buffer_span(&vector)) ==
		    span_is(json_get(buffer_span(&vector), key), "true"))
			continue;
		print_error("%.*s\n", SPAN_ARGS(line));
		wrong++;
	}
	assert_true(count >= 300);
	assert_int_equal(wrong, 0);
}

/* Asserts that a call refuses its input, at this place and with this in the message or the hint. */
static inline void assert_refused(int result, int64_t position, const char *text)
{
	const char *hint = tev_error_hint() ? tev_error_hint() : "";

	if (result != -EINVAL || tev_error_position() != position ||
	    (!strstr(tev_error_message(), text) && !strstr(hint, text)))
		fail_msg("wanted <%s> at %d; got %d at %d: %s; %s", text, (int)position, result,
			 (int)tev_error_position(), tev_error_message(), hint);
}
