#include <fnmatch.h>

#include "model/topic.h"
#include "vectors.h"

static bool topic_is_valid(struct span vector)
{
	return tev_topic_check(vector_text(vector, "topic")) == 0;
}

static bool pattern_is_valid(struct span vector)
{
	return tev_pattern_check(vector_text(vector, "pattern")) == 0;
}

static bool topic_matches(struct span vector)
{
	int result =
		tev_pattern_match(vector_text(vector, "pattern"), vector_text(vector, "topic"));

	assert_ok(result);
	return result;
}

TEST(agrees_with_osgi)
{
	run_vectors("vectors/topic-syntax.jsonl", "valid", topic_is_valid);
	run_vectors("vectors/pattern-syntax.jsonl", "valid", pattern_is_valid);
	run_vectors("vectors/pattern-match.jsonl", "match", topic_matches);
}

TEST(errors_show_the_right_spelling)
{
	assert_refused(tev_pattern_check("a/#"), 2, "write 'a/*'");
	assert_refused(tev_pattern_check("a.>"), 1, "write 'a/*'");
	assert_refused(tev_pattern_check("a.*.c"), 1, "write 'a/+/c'");
	assert_refused(tev_pattern_check("a/*/b"), 2, "write 'a/+/b'");
	assert_refused(tev_pattern_check("a/**"), 2, "write 'a/*'");
	assert_refused(tev_pattern_check("foo*"), 3, "--glob 'foo*'");
	assert_refused(tev_pattern_check("a+/b"), 1, "whole level");
	assert_refused(tev_pattern_check(".*"), 1, "whole level");
	assert_refused(tev_topic_check("a.b.c"), 1, "write 'a/b/c'");
	assert_refused(tev_topic_check("/a//b"), 0, "write 'a/b'");
	assert_refused(tev_topic_check("a/"), 1, "write 'a'");
	assert_refused(tev_topic_check("a/b\r"), 3,
		       "a file with Windows line ends? tr -d '\\r' takes them out");
	assert_refused(tev_topic_check("a b"), 1, "write 'a_b'");
	assert_refused(tev_topic_check("a/+"), 2, "no wildcards");
	assert_refused(tev_topic_check("a\u200Bb"), 1, "U+200B");
	assert_refused(tev_topic_check("a\xFF"), 1, "not UTF-8");
	assert_refused(tev_topic_check("."), 0, "empty");
	assert_refused(tev_topic_check(""), 0, "empty");
	assert_refused(glob_check(SPAN("a/+")), 2, "not part of a glob");
	assert_refused(glob_check(SPAN(".r-*")), 3, "spelled out");
}

TEST(a_topic_has_at_most_1024_bytes)
{
	char topic[TEV_TOPIC_SIZE_MAX + 1];

	memset(topic, 'a', sizeof(topic));
	assert_int_equal(topic_check((struct span){ topic, sizeof(topic) - 1 }), 0);
	assert_int_equal(topic_check((struct span){ topic, sizeof(topic) }), -E2BIG);
}

TEST(no_wildcard_reaches_a_private_topic)
{
	assert_int_equal(tev_pattern_match("*", ".a"), 0);
	assert_int_equal(tev_pattern_match("+/b", ".a/b"), 0);
	assert_int_equal(tev_pattern_match(".a/*", ".a/b"), 1);
	assert_false(glob_matches(SPAN("**"), SPAN(".a/b")));
	assert_true(glob_matches(SPAN(".a/**"), SPAN(".a/b/c")));
}

TEST(any_text_becomes_a_token)
{
	AUTO_BUFFER struct buffer token = {};

	assert_ok(topic_append_token(&token, SPAN("größe/1.5 \U0001F600\xFF")));
	assert_ok(topic_append_token(&token, SPAN("")));
	assert_string_equal(buffer_text(&token), "größe_1_5____");
}

static void random_text(uint64_t *seed, const char *alphabet, char text[9])
{
	size_t size = 1 + random_below(seed, 8);

	for (size_t i = 0; i < size; i++)
		text[i] = alphabet[random_below(seed, strlen(alphabet))];
	text[size] = '\0';
}

TEST(globs_agree_with_fnmatch)
{
	AUTO_BUFFER struct buffer pattern = {};
	char glob[9], deep[18], topic[9];
	uint64_t seed = 1;

	for (int round = 0; round < 50000; round++) {
		size_t size = 0;

		random_text(&seed, "ab/**", glob);
		random_text(&seed, "aab/", topic);
		if (glob_check(span_of(glob)) < 0 || tev_topic_check(topic) < 0 ||
		    strstr(glob, "**"))
			continue;
		for (const char *at = glob; *at; at++)
			size += (size_t)sprintf(deep + size, *at == '*' ? "%c*" : "%c", *at);
		assert_int_equal(glob_matches(span_of(glob), span_of(topic)),
				 fnmatch(glob, topic, FNM_PATHNAME) == 0);
		assert_int_equal(glob_matches(span_of(deep), span_of(topic)),
				 fnmatch(glob, topic, 0) == 0);
		buffer_clear(&pattern);
		glob_append_pattern(&pattern, span_of(deep));
		if (glob_matches(span_of(deep), span_of(topic)))
			assert_true(pattern_matches(buffer_span(&pattern), span_of(topic)));
	}
}

static struct span random_pattern(uint64_t *seed, char text[8])
{
	size_t levels = 1 + random_below(seed, 3);

	for (size_t i = 0; i < levels; i++) {
		text[2 * i] = "ab++**"[random_below(seed, i + 1 < levels ? 4 : 6)];
		text[2 * i + 1] = '/';
	}
	return (struct span){ text, 2 * levels - 1 };
}

/* Counts through all topics of a, b and c. The first 120 are those of up to four levels. */
static struct span nth_topic(unsigned number, char text[8])
{
	size_t size = 0;

	for (number++; number > 0; number = (number - 1) / 3) {
		text[size++] = "abc"[(number - 1) % 3];
		text[size++] = '/';
	}
	return (struct span){ text, size - 1 };
}

TEST(covering_and_meeting_agree_with_trying_every_topic)
{
	AUTO_BUFFER struct buffer both = {};
	uint64_t seed = 2;

	for (int round = 0; round < 20000; round++) {
		char texts[6][8];
		struct span narrow = random_pattern(&seed, texts[4]), wide[4];
		bool first_covers = true, all_cover = true, meet = false;

		for (size_t i = 0; i < ARRAY_SIZE(wide); i++)
			wide[i] = random_pattern(&seed, texts[i]);
		buffer_clear(&both);

		bool met = pattern_intersect(wide[0], narrow, &both);

		for (unsigned number = 0; number < 120; number++) {
			struct span topic = nth_topic(number, texts[5]);
			bool wanted = pattern_matches(narrow, topic), some = false;
			bool first = pattern_matches(wide[0], topic);

			for (size_t i = 0; i < ARRAY_SIZE(wide); i++)
				some |= pattern_matches(wide[i], topic);
			first_covers &= !wanted || first;
			all_cover &= !wanted || some;
			meet |= wanted && first;
			assert_int_equal(met && pattern_matches(buffer_span(&both), topic),
					 wanted && first);
		}
		assert_int_equal(met, meet);
		assert_int_equal(pattern_covers(wide[0], narrow), first_covers);
		assert_int_equal(patterns_cover(wide, ARRAY_SIZE(wide), narrow), all_cover);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(agrees_with_osgi),
		cmocka_unit_test(errors_show_the_right_spelling),
		cmocka_unit_test(a_topic_has_at_most_1024_bytes),
		cmocka_unit_test(no_wildcard_reaches_a_private_topic),
		cmocka_unit_test(any_text_becomes_a_token),
		cmocka_unit_test(globs_agree_with_fnmatch),
		cmocka_unit_test(covering_and_meeting_agree_with_trying_every_topic),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
