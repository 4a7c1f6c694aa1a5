#include <time.h>

#include "base/clock.h"
#include "vectors.h"

static int64_t parsed(int (*parse)(const char *, int64_t *), const char *text)
{
	int64_t value = 0;

	assert_ok(parse(text, &value));
	return value;
}

TEST(durations_are_exact)
{
	int64_t duration;

	assert_int_equal(parsed(tev_duration_parse, "250ms"), 250 * MILLISECOND);
	assert_int_equal(parsed(tev_duration_parse, "1.5s"), 1500 * MILLISECOND);
	assert_int_equal(parsed(tev_duration_parse, "1h30m"), 90 * MINUTE);
	assert_int_equal(parsed(tev_duration_parse, "7d"), 7 * DAY);
	assert_int_equal(parsed(tev_duration_parse, "0.1 hours 1 sec"), 361 * SECOND);
	assert_int_equal(parsed(tev_duration_parse, "4.35"), 4350 * MILLISECOND);
	assert_int_equal(parsed(tev_duration_parse, "0"), 0);
	assert_refused(tev_duration_parse("", &duration), 0, "expected a number");
	assert_refused(tev_duration_parse("-1s", &duration), 0, "negative");
	assert_refused(tev_duration_parse("1M", &duration), 1, "expected a unit");
	assert_refused(tev_duration_parse("1h30", &duration), 4, "expected a unit");
	assert_refused(tev_duration_parse("99999999999999999999", &duration), 0, "too long");
}

TEST(times_are_local_unless_they_have_a_zone)
{
	const int64_t ten = 1798192800 * SECOND;

	setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
	assert_int_equal(parsed(tev_time_parse, "2026-12-25T10:00:00.123456789Z"), ten + 123456);
	assert_int_equal(parsed(tev_time_parse, "2026-12-25T04:30:00-05:30"), ten);
	assert_int_equal(parsed(tev_time_parse, "2026-12-25 10:00 UTC"), ten);
	assert_int_equal(parsed(tev_time_parse, "2026-12-25 11:02"), ten + 2 * MINUTE);
	assert_int_equal(parsed(tev_time_parse, "2026-12-25"), ten - 11 * HOUR);
	assert_int_equal(parsed(tev_time_parse, "2026-07-01 2:00"),
			 parsed(tev_time_parse, "2026-07-01T00:00Z"));
	assert_int_equal(parsed(tev_time_parse, "@1798192800.5"), ten + SECOND / 2);
}

/* The clock is read on both sides, so that no pause or midnight can upset it. */
static void assert_ago(const char *text, int64_t least, int64_t most)
{
	int64_t before = clock_now(), time = parsed(tev_time_parse, text);

	assert_in_range(time, before - most, clock_now() - least);
}

TEST(times_may_count_from_the_present)
{
	setenv("TZ", "UTC", 1);
	assert_ago("10m", 10 * MINUTE, 10 * MINUTE);
	assert_ago("2h ago", 2 * HOUR, 2 * HOUR);
	assert_ago("now", 0, 0);
	assert_ago("today", 0, DAY);
	assert_ago("yesterday", DAY, 2 * DAY);
	assert_ago("00:00", 0, DAY);
	assert_int_equal(parsed(tev_time_parse, "today") % DAY, 0);
	assert_int_equal(parsed(tev_time_parse, "yesterday 10:02") % DAY, 10 * HOUR + 2 * MINUTE);
}

TEST(a_bad_time_is_refused_at_its_fault)
{
	int64_t time;

	assert_refused(tev_time_parse("2026-02-29", &time), 8, "a day from 01 to 28");
	assert_refused(tev_time_parse("2026-13-01", &time), 5, "a month");
	assert_refused(tev_time_parse("24:00", &time), 0, "an hour");
	assert_refused(tev_time_parse("10:02 pm", &time), 6, "text follows");
	assert_refused(tev_time_parse("1798192800", &time), 0, "@1798192800");
	assert_refused(tev_time_parse("@1798192800000", &time), 0, "9999");
	assert_refused(tev_time_parse("soon", &time), 0, "2h ago");
	assert_refused(tev_time_parse("", &time), 0, "no known form");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(durations_are_exact),
		cmocka_unit_test(times_are_local_unless_they_have_a_zone),
		cmocka_unit_test(times_may_count_from_the_present),
		cmocka_unit_test(a_bad_time_is_refused_at_its_fault),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
