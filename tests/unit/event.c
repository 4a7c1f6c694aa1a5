/* An event, through the public API. */
#include "unit.h"

#define ID "84f43861-433f-5253-afbb-a613a5e04d71"

TEST(what_is_set_comes_back_in_the_json_in_the_order_of_the_fields)
{
	static const char data[] = "{ \"n\": 1.10, \"http\": {\"path\": \"a\\\"b\"} }";
	AUTO(tev_event_free) tev_event *event = NULL;
	size_t size;

	assert_ok(tev_event_new(&event, "a/b"));
	assert_string_equal(tev_event_json(event, NULL), "{\"topic\":\"a/b\",\"data\":{}}");
	assert_ok(tev_event_set_data(event, data, strlen(data)));
	assert_ok(tev_event_set_info(event, "trace", "x"));
	assert_ok(tev_event_set_named_time(event, "seen", 1));
	assert_ok(tev_event_add_cause(event, ID));
	assert_ok(tev_event_add_cause(event, ID));
	assert_ok(tev_event_set(event, "method", "GET"));

	const char *json = tev_event_json(event, &size);

	assert_string_equal(json, "{\"topic\":\"a/b\",\"method\":\"GET\",\"causes\":[\"" ID "\"],"
				  "\"times\":{\"seen\":\"1970-01-01T00:00:00.000001Z\"},"
				  "\"infos\":{\"trace\":\"x\"},"
				  "\"data\":{\"n\":1.10,\"http\":{\"path\":\"a\\\"b\"}}}");
	assert_int_equal(size, strlen(json));
	assert_string_equal(tev_event_get(event, "data.http.path"), "a\"b");
	assert_string_equal(tev_event_get_json(event, "data.http.path"), "\"a\\\"b\"");
	assert_string_equal(tev_event_get(event, "causes.0"), ID);
	assert_null(tev_event_get(event, "data.missing"));
}

TEST(a_copy_outlives_its_original)
{
	static const char json[] = "{\"offset\":7,\"topic\":\"a\",\"data\":{\"n\":1}}";
	AUTO(tev_event_free) tev_event *copy = NULL;
	tev_event *original;

	assert_ok(tev_event_parse(&original, json, strlen(json)));
	assert_ok(tev_event_copy(&copy, original));
	assert_ok(tev_event_set(original, "topic", "b"));
	tev_event_free(original);
	assert_string_equal(tev_event_json(copy, NULL), json);
	assert_int_equal(tev_event_offset(copy), 7);
}

TEST(a_value_that_is_refused_changes_nothing)
{
	AUTO(tev_event_free) tev_event *event = NULL;

	assert_ok(tev_event_new(&event, "a"));
	assert_int_equal(tev_event_set(event, "topic", "a.b"), -EINVAL);
	assert_int_equal(tev_error_position(), 1);
	assert_int_equal(tev_event_set(event, "offset", "1"), -EINVAL);
	assert_int_equal(tev_event_set_data(event, "[]", 2), -EINVAL);
	assert_int_equal(tev_event_add_cause(event, "7"), -EINVAL);
	assert_string_equal(tev_event_json(event, NULL), "{\"topic\":\"a\",\"data\":{}}");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_is_set_comes_back_in_the_json_in_the_order_of_the_fields),
		cmocka_unit_test(a_copy_outlives_its_original),
		cmocka_unit_test(a_value_that_is_refused_changes_nothing),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
