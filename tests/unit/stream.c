/* Push streams through the C API: laziness, answers, endings, buffers and branches. */
#include <poll.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "base/clock.h"
#include "unit.h"

DEFINE_AUTO(tev_stream *, tev_stream_free)

#define PATIENCE (30 * SECOND)

/* A consumer that writes down one field of each event, and how the stream ended. */
struct log {
	const char *path;
	struct buffer text;
	int64_t answer;
	bool gated; /* each event posts `entered`, then waits for `gate` */
	sem_t entered, gate;
};

static void log_free(struct log *log)
{
	buffer_free(&log->text);
}

#define AUTO_LOG __attribute__((cleanup(log_free)))

static int64_t note(const tev_event *event, void *userdata)
{
	struct log *log = userdata;

	buffer_printf(&log->text, "%s ", tev_event_get(event, log->path ? log->path : "data.n"));
	if (log->gated) {
		sem_post(&log->entered);
		sem_wait(&log->gate);
	}
	return log->answer;
}

static void note_close(int code, void *userdata)
{
	buffer_printf(&((struct log *)userdata)->text, code ? "close(failed) " : "close ");
}

static void note_error(int code UNUSED, void *userdata)
{
	buffer_printf(&((struct log *)userdata)->text, "error(%s) ", tev_error_message());
}

static void finish_with(tev_stream *stream, struct log *log)
{
	sem_init(&log->entered, 0, 0);
	sem_init(&log->gate, 0, 0);
	assert_ok(tev_stream_on_close(stream, note_close, log));
	assert_ok(tev_stream_on_error(stream, note_error, log));
	assert_ok(tev_stream_for_each(stream, note, log));
}

static void open_gate(struct log *log)
{
	for (int i = 0; i < 100; i++)
		sem_post(&log->gate);
}

static tev_stream *pushed(void)
{
	tev_stream *stream = NULL;

	assert_ok(tev_stream_new(&stream));
	return stream;
}

/* An event with this number, at that many seconds past a minute. */
static int64_t push(tev_stream *stream, int number)
{
	AUTO(tev_event_free) tev_event *event = NULL;
	char json[128];

	snprintf(json, sizeof(json),
		 "{\"topic\":\"a\",\"time\":\"2026-01-01T00:00:%02dZ\",\"data\":{\"n\":%d}}",
		 number % 60, number);
	assert_ok(tev_event_parse(&event, json, strlen(json)));
	return tev_stream_push(stream, event);
}

static void push_range(tev_stream *stream, int first, int end)
{
	for (int number = first; number < end; number++)
		assert_true(push(stream, number) == TEV_STREAM_CONTINUE);
}

static void close_and_wait(tev_stream *stream)
{
	assert_ok(tev_stream_end(stream, NULL));
	assert_ok(tev_stream_wait(stream, PATIENCE));
}

#define assert_log(log, wanted) assert_string_equal(buffer_text(&(log).text), wanted)

TEST(coalescing_fifty_numbers_by_three_gives_the_known_sums)
{
	AUTO_LOG struct log log = { "data.n_sum" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_coalesce(stream, 3, NULL, "sum:n"));
	finish_with(stream, &log);
	push_range(stream, 0, 50);
	close_and_wait(stream);
	assert_log(log, "3 12 21 30 39 48 57 66 75 84 93 102 111 120 129 138 97 close ");
}

/* A stream of a pipe that holds this text, and stays open. */
struct piped {
	int fds[2];
	tev_input *input;
	tev_stream *stream;
};

static void piped_open(struct piped *piped, const char *text)
{
	assert_int_equal(pipe(piped->fds), 0);
	assert_int_equal(write(piped->fds[1], text, strlen(text)), strlen(text));
	assert_ok(tev_input_new(&piped->input, piped->fds[0], "pipe"));
	tev_input_set_mixed(piped->input, true);
	assert_ok(tev_stream_from_input(&piped->stream, piped->input));
}

static void piped_free(struct piped *piped)
{
	tev_stream_free(piped->stream);
	tev_input_free(piped->input);
	close_fd(&piped->fds[0]);
	close_fd(&piped->fds[1]);
}

#define AUTO_PIPED __attribute__((cleanup(piped_free)))

TEST(nothing_is_read_until_every_branch_has_a_terminal_operation)
{
	AUTO_LOG struct log first = {}, second = {};
	AUTO_PIPED struct piped piped = {};
	tev_stream *branch;

	piped_open(&piped, "{\"n\":1}\n");
	close_fd(&piped.fds[1]);
	assert_ok(tev_stream_split(piped.stream, &branch));
	finish_with(piped.stream, &first);
	assert_int_equal(tev_stream_wait(piped.stream, 0), -EINVAL);
	assert_int_equal(tev_input_bytes(piped.input), 0);
	assert_int_equal(tev_stream_limit(piped.stream, 1), -EINVAL);

	finish_with(branch, &second);
	assert_ok(tev_stream_wait(piped.stream, PATIENCE));
	assert_log(first, "1 close ");
	assert_log(second, "1 close ");
}

TEST(the_answer_of_the_consumer_reaches_the_pusher)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_filter(stream, "(n>=1)"));
	assert_true(push(stream, 0) == -EINVAL);
	finish_with(stream, &log);
	log.answer = 250 * MILLISECOND;
	assert_true(push(stream, 0) == TEV_STREAM_CONTINUE);
	assert_true(push(stream, 1) == 250 * MILLISECOND);
	log.answer = TEV_STREAM_ABORT;
	assert_true(push(stream, 2) == TEV_STREAM_ABORT);
	assert_true(push(stream, 3) == TEV_STREAM_ABORT);
	assert_ok(tev_stream_wait(stream, PATIENCE));
	assert_log(log, "1 2 close ");
}

TEST(a_descriptor_source_waits_as_long_as_it_is_told)
{
	AUTO_LOG struct log log = { .answer = 30 * MILLISECOND };
	AUTO_PIPED struct piped piped = {};
	int64_t start = clock_monotonic();

	piped_open(&piped, "{\"n\":1}\n{\"n\":2}\n{\"n\":3}\n");
	assert_ok(tev_stream_limit(piped.stream, 3));
	finish_with(piped.stream, &log);
	assert_ok(tev_stream_wait(piped.stream, PATIENCE));
	assert_true(clock_monotonic() - start >= 60 * MILLISECOND);
	assert_log(log, "1 2 3 close ");
}

TEST(an_abort_behind_a_buffer_reaches_a_silent_source)
{
	AUTO_LOG struct log log = { .answer = TEV_STREAM_ABORT }, above = {};
	AUTO_PIPED struct piped piped = {};

	piped_open(&piped, "{\"n\":1}\n");
	assert_ok(tev_stream_on_close(piped.stream, note_close, &above));
	assert_ok(tev_stream_buffer(piped.stream, 4, TEV_QUEUE_BLOCK, TEV_PUSHBACK_FIXED, 0));
	finish_with(piped.stream, &log);
	assert_int_equal(wait_for_fd(tev_stream_get_fd(piped.stream), POLLIN, NEVER), 1);
	assert_ok(tev_stream_wait(piped.stream, 0));
	assert_log(log, "1 close ");
	assert_log(above, "close ");
}

TEST(stopping_gives_up_what_is_held_and_cuts_a_wait_short)
{
	AUTO_LOG struct log log = { "data.count", .answer = HOUR };
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_reduce(stream, NULL, NULL));
	finish_with(stream, &log);
	push_range(stream, 0, 3);
	assert_int_equal(tev_stream_wait(stream, 0), -ETIMEDOUT);
	tev_stream_stop(stream);
	assert_ok(tev_stream_wait(stream, PATIENCE));
	assert_log(log, "3 close ");
}

TEST(an_error_travels_down_behind_the_events)
{
	AUTO_LOG struct log log = { "data.count" }, total = { "data.count" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	tev_stream *branch;

	assert_ok(tev_stream_buffer(stream, 8, TEV_QUEUE_BLOCK, TEV_PUSHBACK_FIXED, 0));
	assert_ok(tev_stream_split(stream, &branch));
	assert_ok(tev_stream_coalesce(stream, 2, NULL, NULL));
	assert_ok(tev_stream_reduce(branch, NULL, NULL));
	finish_with(stream, &log);
	finish_with(branch, &total);
	push_range(stream, 0, 3);
	assert_ok(tev_stream_end(stream, "no signal"));
	assert_int_equal(tev_stream_wait(stream, PATIENCE), -ECANCELED);
	assert_string_equal(tev_error_message(), "no signal");
	assert_log(log, "2 1 error(no signal) close(failed) ");
	assert_log(total, "error(no signal) close(failed) ");
}

static int fail_at_two(tev_event *event, void *userdata UNUSED)
{
	return strcmp(tev_event_get(event, "data.n"), "2") == 0 ? -EDOM : 1;
}

TEST(a_mapper_that_fails_is_an_error_below_and_an_abort_above)
{
	AUTO_LOG struct log log = {}, above = {};
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_on_close(stream, note_close, &above));
	assert_ok(tev_stream_map(stream, fail_at_two, NULL));
	finish_with(stream, &log);
	push_range(stream, 0, 2);
	assert_true(push(stream, 2) == TEV_STREAM_ABORT);
	assert_int_equal(tev_stream_wait(stream, PATIENCE), -EDOM);
	assert_non_null(strstr(buffer_text(&log.text), "0 1 error(a callback"));
	assert_log(above, "close ");
}

/* A buffer of 4 whose consumer is stuck in event 0. */
static tev_stream *stuck_buffer(struct log *log, enum tev_queue_policy when_full,
				enum tev_pushback_policy pushback, int64_t delay)
{
	tev_stream *stream = pushed();

	log->gated = true;
	assert_ok(tev_stream_buffer(stream, 4, when_full, pushback, delay));
	finish_with(stream, log);
	assert_true(push(stream, 0) >= 0);
	sem_wait(&log->entered);
	return stream;
}

TEST(each_pushback_policy_answers_by_how_full_the_buffer_is)
{
	static const int64_t answers[][6] = {
		[TEV_PUSHBACK_FIXED] = { 100, 100, 100, 100, 100, 100 },
		[TEV_PUSHBACK_LINEAR] = { 25, 50, 75, 100, 100, 100 },
		[TEV_PUSHBACK_ON_FULL_FIXED] = { 0, 0, 0, 100, 100, 100 },
		[TEV_PUSHBACK_ON_FULL_EXPONENTIAL] = { 0, 0, 0, 100, 200, 400 },
		[TEV_PUSHBACK_ON_FULL_CLOSE] = { 0, 0, 0, TEV_STREAM_ABORT, TEV_STREAM_ABORT,
						 TEV_STREAM_ABORT },
	};

	for (unsigned policy = 0; policy < ARRAY_SIZE(answers); policy++) {
		AUTO_LOG struct log log = {};
		AUTO(tev_stream_free)
		tev_stream *stream = stuck_buffer(&log, TEV_QUEUE_DISCARD_OLDEST, policy, 100);

		for (int i = 0; i < 6; i++)
			assert_int_equal(push(stream, i + 1), answers[policy][i]);
		open_gate(&log);
		close_and_wait(stream);
		assert_log(log, policy == TEV_PUSHBACK_ON_FULL_CLOSE ? "0 1 2 3 4 close "
								     : "0 3 4 5 6 close ");
	}
}

TEST(exponential_pushback_starts_again_once_there_is_room)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free)
	tev_stream *stream =
		stuck_buffer(&log, TEV_QUEUE_DISCARD_OLDEST, TEV_PUSHBACK_ON_FULL_EXPONENTIAL, 100);

	push_range(stream, 1, 4);
	assert_int_equal(push(stream, 4), 100);
	assert_int_equal(push(stream, 5), 200);
	for (int i = 0; i < 2; i++) {
		sem_post(&log.gate);
		sem_wait(&log.entered);
	}
	assert_int_equal(push(stream, 6), 0);
	assert_int_equal(push(stream, 7), 100);
	open_gate(&log);
}

TEST(a_full_buffer_fails_after_delivering_what_it_holds)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free)
	tev_stream *stream = stuck_buffer(&log, TEV_QUEUE_FAIL, TEV_PUSHBACK_FIXED, 0);

	push_range(stream, 1, 5);
	assert_true(push(stream, 5) == TEV_STREAM_ABORT);
	open_gate(&log);
	assert_int_equal(tev_stream_wait(stream, PATIENCE), -E2BIG);
	assert_non_null(strstr(buffer_text(&log.text), "0 1 2 3 4 error(buffer: "));
}

static void *push_the_fifth(void *stream)
{
	push(stream, 5);
	return NULL;
}

TEST(a_full_buffer_blocks_until_there_is_room)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free)
	tev_stream *stream = stuck_buffer(&log, TEV_QUEUE_BLOCK, TEV_PUSHBACK_FIXED, 0);
	pthread_t pusher;

	push_range(stream, 1, 5);
	assert_int_equal(pthread_create(&pusher, NULL, push_the_fifth, stream), 0);
	usleep(20000);
	assert_int_equal(pthread_tryjoin_np(pusher, NULL), EBUSY);
	open_gate(&log);
	pthread_join(pusher, NULL);
	close_and_wait(stream);
	assert_log(log, "0 1 2 3 4 5 close ");
}

TEST(windows_close_on_the_clock_with_no_input)
{
	AUTO_LOG struct log log = { "data.count" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_window(stream, 5 * MILLISECOND, 0, TEV_STREAM_ARRIVAL, NULL, NULL));
	assert_ok(tev_stream_limit(stream, 3));
	finish_with(stream, &log);
	assert_ok(tev_stream_wait(stream, PATIENCE));
	assert_log(log, "0 0 0 close ");
}

TEST(a_split_goes_on_until_both_branches_abort)
{
	AUTO_LOG struct log first = { .answer = 5 }, second = { .answer = 7 };
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	tev_stream *branch;

	assert_ok(tev_stream_split(stream, &branch));
	assert_ok(tev_stream_limit(stream, 4));
	assert_ok(tev_stream_limit(branch, 2));
	finish_with(stream, &first);
	finish_with(branch, &second);
	assert_int_equal(push(stream, 0), 7);
	assert_int_equal(push(stream, 1), 5);
	assert_log(second, "0 1 close ");
	assert_int_equal(push(stream, 2), 5);
	assert_true(push(stream, 3) == TEV_STREAM_ABORT);
	assert_ok(tev_stream_wait(stream, PATIENCE));
	assert_log(first, "0 1 2 3 close ");
}

TEST(a_merge_by_time_interleaves_and_closes_with_the_last)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	tev_stream *others[] = { pushed(), pushed() };

	assert_ok(tev_stream_merge(stream, others, 2, TEV_STREAM_TIME));
	finish_with(stream, &log);
	push_range(stream, 5, 7);
	assert_ok(tev_stream_end(stream, NULL));
	push_range(others[0], 3, 4);
	push_range(others[0], 8, 9);
	assert_ok(tev_stream_end(others[0], NULL));
	push_range(others[1], 1, 3);
	push_range(others[1], 7, 8);
	close_and_wait(others[1]);
	assert_log(log, "1 2 3 5 6 7 8 close ");
}

TEST(an_error_in_one_merged_stream_ends_the_others)
{
	AUTO_LOG struct log log = {};
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	tev_stream *other = pushed();

	assert_ok(tev_stream_merge(stream, &other, 1, TEV_STREAM_ARRIVAL));
	finish_with(stream, &log);
	assert_ok(tev_stream_end(other, "gone"));
	assert_int_equal(tev_stream_wait(stream, PATIENCE), -ECANCELED);
	assert_true(push(stream, 1) == TEV_STREAM_ABORT);
	assert_log(log, "error(gone) close(failed) ");
}

TEST(branches_of_a_split_can_be_merged_again)
{
	AUTO_LOG struct log log = { "data.count" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	tev_stream *branch;

	assert_ok(tev_stream_split(stream, &branch));
	assert_ok(tev_stream_filter(branch, "(n>=1500)"));
	assert_int_equal(tev_stream_merge(stream, &branch, 1, TEV_STREAM_TIME), -EINVAL);
	assert_ok(tev_stream_merge(stream, &branch, 1, TEV_STREAM_ARRIVAL));
	assert_ok(tev_stream_reduce(stream, NULL, NULL));
	finish_with(stream, &log);
	push_range(stream, 0, 2000);
	close_and_wait(stream);
	assert_log(log, "2500 close ");
}

/* Lets none of the first four calls return until all four are inside. */
static int meet(tev_event *event, void *userdata)
{
	atomic_int *arrived = userdata;

	for (++*arrived; *arrived < 4;)
		usleep(100);
	return tev_event_set(event, "topic", "met") < 0 ? -EIO : 1;
}

TEST(a_fork_runs_on_several_threads_and_sequential_on_one_again)
{
	AUTO_LOG struct log log = { "data" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();
	atomic_int arrived = 0;

	assert_ok(tev_stream_fork(stream, 4));
	assert_ok(tev_stream_map(stream, meet, &arrived));
	assert_ok(tev_stream_sequential(stream));
	assert_ok(tev_stream_reduce(stream, "topic", "sum:n"));
	finish_with(stream, &log);
	push_range(stream, 0, 5000);
	close_and_wait(stream);
	assert_log(log, "{\"topic\":\"met\",\"count\":5000,\"n_sum\":12497500} close ");
}

TEST(a_failure_on_one_thread_of_a_fork_ends_them_all_once)
{
	AUTO_LOG struct log log = { "data.count" };
	AUTO(tev_stream_free) tev_stream *stream = pushed();

	assert_ok(tev_stream_fork(stream, 4));
	assert_ok(tev_stream_map(stream, fail_at_two, NULL));
	assert_ok(tev_stream_reduce(stream, NULL, NULL));
	assert_ok(tev_stream_on_close(stream, note_close, &log));
	assert_ok(tev_stream_for_each(stream, note, &log));
	push_range(stream, 0, 3);
	assert_int_equal(tev_stream_wait(stream, PATIENCE), -EDOM);
	assert_log(log, "close(failed) ");
}

TEST(a_reader_is_a_source)
{
	char path[] = "/tmp/tev-stream-XXXXXX";
	AUTO_CLOSE int fd = mkstemp(path);
	AUTO_LOG struct log log = {};
	AUTO(tev_bus_close) tev_bus *bus = NULL;
	AUTO(tev_reader_free) tev_reader *reader = NULL;
	AUTO(tev_stream_free) tev_stream *stream = NULL;

	for (int number = 1; number <= 3; number++)
		dprintf(fd, "{\"topic\":\"a\",\"data\":{\"n\":%d}}\n", number);
	assert_ok(tev_bus_open(&bus, path, 0));
	assert_ok(tev_reader_new(&reader, bus, NULL));
	tev_reader_set_from(reader, 1);
	tev_reader_set_follow(reader, false);
	assert_ok(tev_stream_from_reader(&stream, reader));
	assert_ok(tev_stream_sort(stream, "n", true));
	finish_with(stream, &log);
	assert_ok(tev_stream_wait(stream, PATIENCE));
	unlink(path);
	assert_log(log, "3 2 1 close ");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(coalescing_fifty_numbers_by_three_gives_the_known_sums),
		cmocka_unit_test(nothing_is_read_until_every_branch_has_a_terminal_operation),
		cmocka_unit_test(the_answer_of_the_consumer_reaches_the_pusher),
		cmocka_unit_test(a_descriptor_source_waits_as_long_as_it_is_told),
		cmocka_unit_test(an_abort_behind_a_buffer_reaches_a_silent_source),
		cmocka_unit_test(stopping_gives_up_what_is_held_and_cuts_a_wait_short),
		cmocka_unit_test(an_error_travels_down_behind_the_events),
		cmocka_unit_test(a_mapper_that_fails_is_an_error_below_and_an_abort_above),
		cmocka_unit_test(each_pushback_policy_answers_by_how_full_the_buffer_is),
		cmocka_unit_test(exponential_pushback_starts_again_once_there_is_room),
		cmocka_unit_test(a_full_buffer_fails_after_delivering_what_it_holds),
		cmocka_unit_test(a_full_buffer_blocks_until_there_is_room),
		cmocka_unit_test(windows_close_on_the_clock_with_no_input),
		cmocka_unit_test(a_split_goes_on_until_both_branches_abort),
		cmocka_unit_test(a_merge_by_time_interleaves_and_closes_with_the_last),
		cmocka_unit_test(an_error_in_one_merged_stream_ends_the_others),
		cmocka_unit_test(branches_of_a_split_can_be_merged_again),
		cmocka_unit_test(a_fork_runs_on_several_threads_and_sequential_on_one_again),
		cmocka_unit_test(a_failure_on_one_thread_of_a_fork_ends_them_all_once),
		cmocka_unit_test(a_reader_is_a_source),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
