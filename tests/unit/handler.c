#include "handler.h"

static int record(const tev_event *event, void *journal)
{
	note(journal, "%s ", tev_event_get(event, "data.n"));
	return 0;
}

static int fail_if_negative(const tev_event *event, void *journal)
{
	const char *n = tev_event_get(event, "data.n");

	record(event, journal);
	if (strcmp(n, "-1") == 0)
		return tev_handler_fail("no such host");
	return n[0] == '-' ? -ENOSPC : 0;
}

/* Event 0 takes until the test writes "go" into the journal of warnings. */
static int stall_at_zero(const tev_event *event, void *journal)
{
	record(event, journal);
	if (strcmp(tev_event_get(event, "data.n"), "0") == 0 && comes_to_have(&warnings, "go\n"))
		note(journal, "after %s ", tev_event_topic(event));
	return 0;
}

TEST(a_handler_gets_what_matches_until_it_is_freed)
{
	POST("a/b", 5);
	assert_ok(tev_handler_add(&first.handler, bus, "a/*", "(n>=2)", record, &first));
	POST("a/b", 1);
	POST("b", 2);
	POST("a/b", 3);
	assert_ok(SEND("a/c", 4));
	assert_journal(&first, "3 4 ");
	assert_int_equal(has_handler("a/b"), 1);
	assert_int_equal(tev_handler_wait(first.handler, 0), -ETIMEDOUT);

	tev_handler_free(TAKE(first.handler));
	assert_int_equal(has_handler("a/b"), 0);
	assert_int_equal(tev_handler_add(&first.handler, bus, "a*", NULL, record, NULL), -EINVAL);
	assert_int_equal(tev_handler_add(&first.handler, bus, "a", "(@offset=1)", record, NULL),
			 -EINVAL);
	assert_null(first.handler);
}

TEST(a_monitor_starts_with_history_and_handles_nothing)
{
	tev_reader *monitor = reader_of("a", false, NULL);

	POST("a", 1);
	POST("a", 2);
	tev_reader_set_history(monitor, 1);
	start(&first, record, monitor);
	start(&second, record, reader_of("*", true, "lost"));
	POST("a", 3);
	assert_journal(&second, "3 ");

	assert_ok(tev_handler_set_reader(first.handler, NULL));
	POST("a", 4);
	assert_int_equal(tev_handler_wait(first.handler, PATIENCE), 0);
	assert_journal(&first, "2 3 ");
}

enum {
	FLOOD = 3000
};

static void *flood(void *failures)
{
	for (int n = 0; n < FLOOD; n++)
		*(int *)failures += emit(publisher, "a/b", n, 0) < 0;
	return NULL;
}

TEST(changing_a_handler_while_events_flow_loses_and_repeats_none)
{
	AUTO_BUFFER struct buffer all = {};
	int failures = 0;
	pthread_t thread;

	start(&first, record, reader_of("a/b", false, "h"));
	assert_int_equal(pthread_create(&thread, NULL, flood, &failures), 0);
	for (int round = 0; round < 60; round++) {
		char mark[16];

		snprintf(mark, sizeof(mark), "%d ", round * FLOOD / 60);
		assert_true(comes_to_have(&first, mark));
		assert_ok(tev_handler_set_reader(
			first.handler,
			reader_of(round % 2 ? "a/*" : "+/b", false, round % 3 ? "h" : NULL)));
	}
	pthread_join(thread, NULL);
	assert_ok(tev_handler_set_reader(first.handler, NULL));
	assert_int_equal(tev_handler_wait(first.handler, PATIENCE), 0);

	for (int n = 0; n < FLOOD; n++)
		buffer_printf(&all, "%d ", n);
	assert_int_equal(failures, 0);
	assert_journal(&first, buffer_text(&all));
}

TEST(failures_in_a_row_block_a_handler_until_it_is_changed)
{
	start(&first, fail_if_negative, reader_of("a", false, "h"));
	tev_handler_set_failure_limit(first.handler, 2);
	assert_int_equal(SEND("a", -1), -ECANCELED);
	assert_non_null(strstr(tev_error_message(), "no such host"));
	assert_ok(SEND("a", 1));
	POST("a", -1);
	POST("a", -2);
	POST("a", 2);

	assert_int_equal(tev_handler_wait(first.handler, PATIENCE), -ECANCELED);
	assert_string_equal(tev_error_message(), "handler h: blocked after 2 failures in a row");
	assert_true(comes_to_have(&warnings, "handler h: failed on a (offset 1): no such host\n"));
	assert_string_equal(stored(".tev/handler/BLOCKED", "data.reason"), strerror(ENOSPC));
	assert_int_equal(has_handler("a"), 0);

	assert_ok(tev_handler_set_reader(first.handler, reader_of("a", false, "h")));
	assert_ok(SEND("a", 3));
	assert_journal(&first, "-1 1 -1 -2 3 ");
}

TEST(a_stalled_handler_is_blocked_and_holds_up_nobody)
{
	start(&first, stall_at_zero, reader_of("a", false, "slow"));
	start(&second, record, reader_of("a", false, "quick"));
	tev_handler_set_time_limit(first.handler, TEV_FOREVER);
	POST("a", 0);
	POST("a", 1);
	assert_journal(&second, "0 1 ");
	assert_journal(&first, "0 ");

	tev_handler_set_time_limit(first.handler, 20 * MILLISECOND);
	assert_int_equal(tev_handler_wait(first.handler, PATIENCE), -ECANCELED);
	assert_journal(&warnings, "handler slow: blocked: a call has lasted longer than 20ms\n");
	assert_string_equal(stored(".tev/handler/BLOCKED", "data.handler"), "slow");
	assert_ok(SEND("a", 2));

	tev_handler_set_time_limit(first.handler, PATIENCE);
	assert_ok(tev_handler_set_reader(first.handler, reader_of("b", false, "slow")));
	assert_ok(SEND("b", 3));
	note(&warnings, "go\n");
	tev_handler_free(TAKE(first.handler));
	assert_journal(&first, "0 3 after a ");
}

TEST(a_change_that_waits_behind_a_stalled_call_goes_ahead)
{
	start(&first, stall_at_zero, reader_of("a", false, "h"));
	POST("a", 0);
	assert_journal(&first, "0 ");
	assert_ok(tev_handler_set_reader(first.handler, reader_of("a", false, "h")));
	POST("a", 1);
	tev_handler_set_time_limit(first.handler, 100 * MILLISECOND);
	assert_journal(&first, "0 1 ");
	note(&warnings, "go\n");
}

TEST(a_group_tries_a_failed_event_again_and_then_gives_up)
{
	AUTO(tev_selector_free) tev_selector *selector = NULL;
	tev_reader *member = reader_of("a", false, NULL);
	tev_group_options *options;

	assert_ok(tev_selector_new(&selector));
	assert_ok(tev_group_options_new(&options));
	tev_group_options_set_retries(options, 1);
	tev_group_options_set_backoff(options, MILLISECOND);
	assert_ok(tev_group_create(bus, "g", selector, options));
	tev_group_options_free(options);
	assert_ok(tev_reader_set_group(member, "g"));
	start(&first, fail_if_negative, member);

	assert_int_equal(SEND("a", -1), -ECANCELED);
	assert_ok(SEND("a", 1));
	assert_journal(&first, "-1 -1 1 ");
	assert_string_equal(stored(".tev/dead/g", "data.reason"), "no such host");
}

/* 1 changes its own handler and sends 2, for which the other handler sends 3 back. */
static int change_and_send(const tev_event *event, void *userdata)
{
	struct journal *journal = userdata;
	int result = 0;

	if (strcmp(tev_event_get(event, "data.n"), "1") == 0) {
		result = tev_handler_set_reader(journal->handler, reader_of("+", false, "h"));
		if (result >= 0)
			result = SEND("b", 2);
	} else if (journal == &second) {
		result = SEND("c", 3);
	}
	record(event, journal);
	return result;
}

TEST(handlers_send_to_one_another_and_name_their_causes)
{
	char id[64];

	start(&first, change_and_send, reader_of("a", false, "h"));
	start(&second, change_and_send, reader_of("b", false, "other"));
	assert_ok(SEND("a", 1));
	assert_journal(&first, "1 2 3 ");
	assert_journal(&second, "2 ");

	snprintf(id, sizeof(id), "%s", stored("a", "id"));
	assert_string_equal(stored("b", "causes.0"), id);
}

static int free_itself(const tev_event *event, void *userdata)
{
	struct journal *journal = userdata;

	note(journal, "%d ", tev_handler_wait(journal->handler, TEV_FOREVER) == -ETIMEDOUT);
	tev_handler_free(TAKE(journal->handler));
	return record(event, journal);
}

TEST(a_callback_may_free_its_own_handler)
{
	assert_ok(tev_handler_add(&first.handler, bus, "a", NULL, free_itself, &first));
	assert_ok(SEND("a", 7));
	assert_journal(&first, "1 7 ");
	assert_int_equal(has_handler("a"), 0);
}

static int sum_session(const tev_event *event, void **state, void *journal)
{
	const char *kind = tev_event_get(event, "kind");
	long *sum = *state ? *state : (*state = calloc(1, sizeof(*sum)));

	if (!kind) {
		*sum += strtol(tev_event_get(event, "data.n"), NULL, 10);
		return 0;
	}
	note(journal, "%s %ld ", kind, *sum);
	free(sum);
	return 0;
}

TEST(each_session_has_its_own_state_and_one_end)
{
	tev_publisher *senders[4];

	assert_ok(tev_handler_new_per_session(&first.handler, sum_session, &first));
	assert_ok(tev_handler_set_reader(first.handler, reader_of("a/*", false, "h")));
	for (int index = 0; index < 4; index++) {
		assert_ok(tev_publisher_new(&senders[index], bus, NULL));
		assert_ok(tev_publisher_open_session(senders[index], NULL));
		assert_ok(emit(senders[index], "a/x", 10 * (index + 1), 0));
	}
	assert_ok(emit(senders[0], "a/y", 1, 0));
	POST("a/x", 1000);

	assert_ok(tev_publisher_end_session(senders[0], NULL));
	assert_ok(tev_publisher_end_session(senders[1], "it broke"));
	tev_publisher_free(TAKE(senders[2]));
	assert_journal(&first, "close 11 error 20 error 30 ");
	tev_handler_free(TAKE(first.handler));
	assert_journal(&first, "close 11 error 20 error 30 error 40 ");
	for (int index = 0; index < 4; index++)
		tev_publisher_free(senders[index]);
}

static int echo(const tev_event *event, void *userdata UNUSED)
{
	AUTO(tev_event_free) tev_event *reply = NULL;
	const char *data = tev_event_data(event, NULL);
	int result = tev_event_new_reply(&reply, event);

	if (result > 0 && (result = tev_event_set_data(reply, data, strlen(data))) >= 0)
		result = tev_publisher_post(publisher, reply);
	return MIN(result, 0);
}

TEST(replies_to_a_session_come_to_its_reply_handler)
{
	AUTO(tev_publisher_free) tev_publisher *sender = NULL;

	assert_ok(tev_handler_add(&second.handler, bus, "a", NULL, echo, NULL));
	assert_ok(tev_publisher_new(&sender, bus, NULL));
	assert_int_equal(tev_handler_add_for_replies(&first.handler, bus, sender, record, &first),
			 -EINVAL);
	assert_ok(tev_publisher_open_session(sender, NULL));
	assert_ok(tev_handler_add_for_replies(&first.handler, bus, sender, record, &first));
	assert_ok(emit(sender, "a", 1, 0));
	assert_ok(emit(sender, "a", 2, 0));
	assert_journal(&first, "1 2 ");
}

#define ON_A_SPOOL(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
	const struct CMUnitTest tests[] = {
		ON_A_SPOOL(a_handler_gets_what_matches_until_it_is_freed),
		ON_A_SPOOL(a_monitor_starts_with_history_and_handles_nothing),
		ON_A_SPOOL(changing_a_handler_while_events_flow_loses_and_repeats_none),
		ON_A_SPOOL(failures_in_a_row_block_a_handler_until_it_is_changed),
		ON_A_SPOOL(a_stalled_handler_is_blocked_and_holds_up_nobody),
		ON_A_SPOOL(a_change_that_waits_behind_a_stalled_call_goes_ahead),
		ON_A_SPOOL(a_group_tries_a_failed_event_again_and_then_gives_up),
		ON_A_SPOOL(handlers_send_to_one_another_and_name_their_causes),
		ON_A_SPOOL(a_callback_may_free_its_own_handler),
		ON_A_SPOOL(each_session_has_its_own_state_and_one_end),
		ON_A_SPOOL(replies_to_a_session_come_to_its_reply_handler),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
