/* Each fast path gives the answers of its plain twin. */
#include "unit.h"

#include "base/hash.h"
#include "base/json-text.h"
#include "base/search.h"
#include "base/sha1.h"
#include "bus/batch.h"
#include "model/filter.h"
#include "model/topic.h"

#define PICK(seed, choices) (choices)[random_below(seed, ARRAY_SIZE(choices))]

/* Exactly as large as its text, so that a sanitizer sees a read past either end. */
static char *exact_copy(struct span text)
{
	char *copy = malloc(MAX(text.size, 1));

	assert_non_null(copy);
	memcpy(copy, text.data, text.size);
	return copy;
}

TEST(checksums_are_the_same_at_every_size)
{
	unsigned char bytes[2500];
	uint64_t seed = 1;

	for (size_t i = 0; i < sizeof(bytes); i++)
		bytes[i] = (unsigned char)random_below(&seed, 256);
	for (size_t size = 0; size < sizeof(bytes) - 7; size++)
		assert_int_equal(hash_bytes(bytes + size % 7, size),
				 hash_bytes_portable(bytes + size % 7, size));
}

TEST(sha1_is_the_same_in_every_lane)
{
	static const uint32_t of_abc[5] = { 0xA9993E36, 0x4706816A, 0xBA3E2571, 0x7850C26C,
					    0x9CD0D89D };
	sha1_words block[16], fast[5], plain[5];
	uint64_t seed = 2;

	for (int chosen = 0; chosen < SHA1_LANES; chosen++) {
		for (int word = 0; word < 16; word++) {
			for (int lane = 0; lane < SHA1_LANES; lane++)
				block[word][lane] = (uint32_t)random_below(&seed, UINT32_MAX);
			block[word][chosen] = word == 0 ? 0x61626380 : word == 15 ? 24 : 0;
		}
		sha1_blocks(block, fast);
		sha1_blocks_portable(block, plain);
		assert_memory_equal(fast, plain, sizeof(fast));
		for (int word = 0; word < 5; word++)
			assert_int_equal(fast[word][chosen], of_abc[word]);
	}
}

TEST(ids_made_in_runs_are_those_made_singly_even_where_the_counter_wraps)
{
	AUTO_BATCH struct batch batch = {};
	AUTO_EVENT tev_event event = {}, stored = {};
	struct stamp stamp;
	struct uuid sender, id;

	assert_ok(tev_event_set(&event, "topic", "a"));
	assert_ok(stamp_init(&stamp));
	for (uint32_t round = 0; round < 2; round++) {
		assert_ok(uuid_random(&sender));
		stamp_set_sender(&stamp, &sender, UINT32_MAX - 20);
		for (uint32_t seq = UINT32_MAX - 20; seq != UINT32_MAX - 19 + 40 * round; seq++) {
			struct uuid wanted = uuid_for_event(&sender, seq);

			batch_clear(&batch);
			assert_ok(batch_add(&batch, &event, &stamp, 0));
			assert_ok(batch_event(&batch, batch_entry(&batch, 0), &stored));
			assert_true(uuid_parse(json_inside(event_field(&stored, EVENT_ID)), &id));
			assert_memory_equal(&id, &wanted, sizeof(id));
		}
	}
	stamp_release(&stamp);
}

TEST(a_topic_is_plain_if_it_is_a_pattern_of_plain_levels)
{
	static const char usual[] = "azAZ09-_$/";
	uint64_t seed = 7;
	unsigned plain = 0;

	for (int round = 0; round < 50000; round++) {
		char text[60];
		struct span topic = { text, 1 + random_below(&seed, sizeof(text)) };
		char odd = (char)random_below(&seed, round % 2 ? 256 : 1);

		for (size_t i = 0; i < topic.size; i++)
			text[i] = usual[random_below(&seed, strlen(usual))];
		if (round % 2)
			text[random_below(&seed, topic.size)] = odd;

		AUTO_FREE char *copy = exact_copy(topic);
		bool wanted = !(odd & 0x80) && odd != '+' && odd != '*' && odd != '.' &&
			      pattern_check(topic) == 0;

		if (topic_is_plain((struct span){ copy, topic.size }) != wanted)
			fail_msg("wrong about <%.*s>", SPAN_ARGS(topic));
		plain += wanted;
	}
	assert_in_range(plain, 10000, 40000);
}

TEST(a_record_gives_the_same_event_with_and_without_the_place_of_its_last_member)
{
	static const char *const records[] = {
		"{\"topic\":\"a/b\",\"data\":{\"n\":1}}",
		"{\"topic\":\"a\",\"data\":{}}",
		"{\"topic\":\"\",\"data\":{}}",
		"{\"topic\":\"a//b\",\"data\":{}}",
		"{\"topic\":\"a\\/b\",\"data\":{}}",
		"{\"topic\":\".a\",\"data\":{}}",
		"{\"topic\":\"a\",\"data\":[]}",
		"{\"topic\":\"a\",\"data\":null}",
		"{\"topic\":\"a\",\"type\":\"b\",\"data\":{}}",
		"{\"topic\":\"a\",\"topic\":\"b\",\"data\":{}}",
		"{\"topic\":\"a\",\"data\":{},\"data\":{\"n\":1}}",
		"{\"topic\":\"a\",\"date\":{}}",
		"{\"topic\":\"abcdefghijklmnop\"}",
	};

	for (size_t i = 0; i < ARRAY_SIZE(records); i++) {
		AUTO_EVENT tev_event fast = {}, plain = {};
		struct span record = span_of(records[i]);
		struct json_scan scan = { .depth_max = 4 };

		assert_ok(json_scan(record, &scan));
		assert_int_equal(event_from_scanned(&fast, record, scan.last),
				 event_from_record(&plain, record));
		for (enum event_field field = 0; field < EVENT_FIELD_COUNT; field++)
			assert_true(
				span_equal(event_field(&fast, field), event_field(&plain, field)));
	}
}

TEST(numbers_are_written_as_printf_writes_them)
{
	char ours[UNSIGNED_TEXT_MAX + 1], theirs[UNSIGNED_TEXT_MAX + 1];
	unsigned long long power = 1;

	for (int digits = 0; digits < UNSIGNED_TEXT_MAX; digits++, power *= 10) {
		const unsigned long long numbers[] = { power - 1, power, power + power / 7, ~0ULL };

		for (size_t i = 0; i < ARRAY_SIZE(numbers); i++) {
			*unsigned_format(ours, numbers[i]) = '\0';
			snprintf(theirs, sizeof(theirs), "%llu", numbers[i]);
			assert_string_equal(ours, theirs);
		}
	}
}

static void append_string(struct buffer *json, uint64_t *seed)
{
	static const char *const parts[] = { "a", "bc", "\\\"", "\\\\", "]", "{", "é", "\\n", "," };

	buffer_append_byte(json, '"');
	for (uint64_t left = random_below(seed, 12); left > 0; left--)
		buffer_append_text(json, PICK(seed, parts));
	buffer_append_byte(json, '"');
}

static void append_value(struct buffer *json, uint64_t *seed, unsigned depth)
{
	static const char *const keys[] = { "\"n\":",  "\"n\":",       "\"a\":", "\"a.n\":",
					    "\"an\":", "\"\\u006e\":", "\"0\":" };
	static const char *const scalars[] = {
		"1", "5", "5.0", "50e-1", "-7", "12", "\"5\"", "null"
	};
	uint64_t kind = depth == 0  ? 0
			: depth > 4 ? 2 + random_below(seed, 3)
				    : random_below(seed, 5);

	if (kind == 2) {
		append_string(json, seed);
	} else if (kind > 2) {
		buffer_append_text(json, PICK(seed, scalars));
	} else {
		buffer_append_byte(json, kind ? '[' : '{');
		for (uint64_t left = random_below(seed, 5); left > 0; left--) {
			json_put_comma(json);
			buffer_append_text(json, kind ? "" : PICK(seed, keys));
			append_value(json, seed, depth + 1);
		}
		buffer_append_byte(json, kind ? ']' : '}');
	}
}

TEST(nested_values_end_where_they_do)
{
	uint64_t seed = 3;

	for (int round = 0; round < 20000; round++) {
		AUTO_BUFFER struct buffer json = {};

		append_value(&json, &seed, 0);

		size_t size = json.size;

		if (round % 2)
			append_value(&json, &seed, 0);

		AUTO_FREE char *text = exact_copy(buffer_span(&json));
		const char *cut = text + 1 + random_below(&seed, MAX(size, 2) - 1);

		assert_ptr_equal(json_skip_nested(text, text + json.size), text + size);
		assert_ptr_equal(json_skip_nested_portable(text, text + json.size), text + size);
		assert_ptr_equal(json_skip_nested(text, cut), cut);
	}
}

TEST(the_next_special_byte_is_found_from_anywhere)
{
	uint64_t seed = 6;

	for (int round = 0; round < 5000; round++) {
		char letters[400];
		size_t size = random_below(&seed, sizeof(letters));
		uint64_t rarity = 5 + random_below(&seed, 500);

		for (size_t i = 0; i < size; i++) {
			uint64_t which = random_below(&seed, rarity);

			letters[i] = "\"\\\x1f\x80 "[MIN(which, 4)];
		}

		AUTO_FREE char *text = exact_copy((struct span){ letters, size });
		struct json_lookahead ahead = { text, 0 };

		for (size_t at = 0; at <= size; at += random_below(&seed, 80)) {
			const char *wanted = json_find_special_portable(text + at, text + size);

			assert_ptr_equal(json_find_special(text + at, text + size), wanted);
			assert_ptr_equal(json_next_special(&ahead, text + at, text + size), wanted);
			at = (size_t)(wanted - text);
		}
	}
}

TEST(searches_find_the_first_needle_or_escape)
{
	uint64_t seed = 4;

	for (int round = 0; round < 20000; round++) {
		char letters[700], wanted[32];
		struct span needle = { wanted, 1 + random_below(&seed, round % 4 ? 10 : 32) };
		size_t size = random_below(&seed, round % 2 ? 80 : sizeof(letters));
		const char *first = NULL;

		for (size_t i = 0; i < size; i++)
			letters[i] = "uv\\"[random_below(&seed, 300) ? random_below(&seed, 2) : 2];
		for (size_t i = 0; i < needle.size; i++)
			wanted[i] = "uv"[random_below(&seed, 2)];

		AUTO_FREE char *copy = exact_copy((struct span){ letters, size });
		struct span text = { copy, size };

		for (size_t i = 0; i < size && !first; i++)
			if (span_starts_with(span_after(text, i), needle) ||
			    span_starts_with(span_after(text, i), SPAN("\\u")))
				first = copy + i;
		assert_ptr_equal(search_json(text, needle), first);
		assert_ptr_equal(search_json_portable(text, needle), first);
	}
}

TEST(the_prefilter_rejects_no_number_that_matches)
{
	static const char *const texts[] = {
		"(n=5)",   "(n>=5)",	 "(n<=1)",	 "(n~=5)",	     "(a.n=5)",
		"(a.0=5)", "(a.0.n>=2)", "(n.a.n<=5.0)", "(&(a=*)(an>=12))", "(|(n=5)(a=1))",
	};
	uint64_t seed = 5, rejected = 0;

	for (size_t i = 0; i < ARRAY_SIZE(texts); i++) {
		AUTO(filter_free) struct filter *filter = NULL;
		int matched = 0;

		assert_ok(filter_new(&filter, span_of(texts[i]), FILTER_QUIET));
		for (int round = 0; round < 5000; round++) {
			AUTO_BUFFER struct buffer data = {};
			AUTO_EVENT tev_event event = {};

			append_value(&data, &seed, 0);
			event_borrow(&event, EVENT_DATA, buffer_span(&data));
			assert_int_equal(filter_match(filter, &event),
					 filter_evaluate(filter, &event));
			matched += filter_match(filter, &event);
			rejected += !filter_find_candidate(filter, buffer_span(&data));
		}
		assert_true(matched > 0);
	}
	assert_true(rejected > 10000);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(checksums_are_the_same_at_every_size),
		cmocka_unit_test(sha1_is_the_same_in_every_lane),
		cmocka_unit_test(
			ids_made_in_runs_are_those_made_singly_even_where_the_counter_wraps),
		cmocka_unit_test(a_topic_is_plain_if_it_is_a_pattern_of_plain_levels),
		cmocka_unit_test(
			a_record_gives_the_same_event_with_and_without_the_place_of_its_last_member),
		cmocka_unit_test(numbers_are_written_as_printf_writes_them),
		cmocka_unit_test(nested_values_end_where_they_do),
		cmocka_unit_test(the_next_special_byte_is_found_from_anywhere),
		cmocka_unit_test(searches_find_the_first_needle_or_escape),
		cmocka_unit_test(the_prefilter_rejects_no_number_that_matches),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
