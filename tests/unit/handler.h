/* For the tests of callback handlers: journals that callbacks write to. */
#pragma once

#include <pthread.h>

#include "scratch-bus.h"

/* cmocka may be called from the test's thread alone, so a callback leaves its story here. */
struct journal {
	struct buffer text;
	tev_handler *handler;
};

static pthread_mutex_t journals_lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_cond_t journals_changed = PTHREAD_COND_INITIALIZER;
static struct journal first, second, warnings;
static tev_publisher *publisher;

PRINTF(2, 3) static void note(struct journal *journal, const char *format, ...)
{
	va_list arguments;

	pthread_mutex_lock(&journals_lock);
	va_start(arguments, format);
	buffer_vprintf(&journal->text, format, arguments);
	va_end(arguments);
	pthread_cond_broadcast(&journals_changed);
	pthread_mutex_unlock(&journals_lock);
}

/* Waits until the journal has this in it. */
static bool comes_to_have(struct journal *journal, const char *text)
{
	struct timespec until = { .tv_sec = time(NULL) + PATIENCE / SECOND };
	int code = 0;

	pthread_mutex_lock(&journals_lock);
	while (code == 0 && !strstr(buffer_text(&journal->text), text))
		code = pthread_cond_timedwait(&journals_changed, &journals_lock, &until);
	pthread_mutex_unlock(&journals_lock);
	return code == 0;
}

static void assert_journal(struct journal *journal, const char *text)
{
	comes_to_have(journal, text);
	pthread_mutex_lock(&journals_lock);

	AUTO_FREE char *copy = span_duplicate(buffer_span(&journal->text));

	pthread_mutex_unlock(&journals_lock);
	assert_string_equal(copy, text);
}

static void note_warning(const char *message, void *userdata UNUSED)
{
	note(&warnings, "%s\n", message);
}

static int set_up(void **state)
{
	assert_ok(open_scratch_bus(state));
	publisher = new_publisher(NULL);
	tev_set_warning_callback(note_warning, NULL);
	return 0;
}

static int tear_down(void **state)
{
	tev_handler_free(TAKE(first.handler));
	tev_handler_free(TAKE(second.handler));
	tev_publisher_free(publisher);
	buffer_free(&first.text);
	buffer_free(&second.text);
	buffer_free(&warnings.text);
	return remove_scratch_bus(state);
}

/* Publishes {"n": N}. With a timeout other than 0, it waits for the handlers. */
static int emit(tev_publisher *through, const char *topic, int n, int64_t timeout)
{
	AUTO(tev_event_free) tev_event *event = new_numbered(n);
	int result = tev_event_set(event, "topic", topic);

	if (result < 0)
		return result;
	return timeout ? tev_publisher_send(through, event, timeout)
		       : tev_publisher_post(through, event);
}

#define POST(topic, n) assert_ok(emit(publisher, topic, n, 0))
#define SEND(topic, n) emit(publisher, topic, n, PATIENCE)

/* Makes a reader that is a handler if it has a name. NULL if that fails. */
static tev_reader *reader_of(const char *pattern, bool unhandled, const char *name)
{
	AUTO(tev_selector_free) tev_selector *selector = NULL;
	AUTO(tev_reader_free) tev_reader *reader = NULL;

	if (tev_selector_new(&selector) < 0 || tev_selector_add_pattern(selector, pattern) < 0)
		return NULL;
	tev_selector_set_unhandled(selector, unhandled);
	if (tev_reader_new(&reader, bus, selector) < 0 ||
	    (name && tev_reader_set_handler(reader, name) < 0))
		return NULL;
	return TAKE(reader);
}

static void start(struct journal *journal, tev_handler_callback callback, tev_reader *reader)
{
	assert_non_null(reader);
	assert_ok(tev_handler_new(&journal->handler, callback, journal));
	assert_ok(tev_handler_set_reader(journal->handler, reader));
}

static int has_handler(const char *topic)
{
	AUTO(tev_publisher_free) tev_publisher *bound = new_publisher(topic);

	return tev_publisher_has_handler(bound, NULL);
}

/* A field of the first event on a topic, valid until the next call. */
static const char *stored(const char *topic, const char *path)
{
	static char text[256];
	AUTO(tev_reader_free) tev_reader *reader = reader_of(topic, false, NULL);

	tev_reader_set_from(reader, 1);

	const tev_event *event = next_event(reader);

	assert_non_null(tev_event_get(event, path));
	snprintf(text, sizeof(text), "%s", tev_event_get(event, path));
	return text;
}
