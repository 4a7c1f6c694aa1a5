/* A topic and two patterns or globs, a line each. Reasoning about them must agree with matching. */
#include "fuzz.h"
#include "model/topic.h"

static bool is_valid(int (*check)(struct span text), struct span text)
{
	int result = check(text);

	REQUIRE(result >= 0 || tev_error_position() <= (int64_t)text.size);
	return result >= 0;
}

static void check_pair(struct span topic, struct span a, struct span b)
{
	AUTO_BUFFER struct buffer both = {};
	bool in_a = pattern_matches(a, topic), in_b = pattern_matches(b, topic);

	REQUIRE((pattern_intersect(a, b, &both) && pattern_matches(buffer_span(&both), topic)) ==
		(in_a && in_b));
	REQUIRE(!pattern_covers(a, b) || !in_b || in_a);
	REQUIRE(!patterns_cover(&a, 1, b) || !in_b || in_a);
}

static void fuzz(struct span input)
{
	AUTO_BUFFER struct buffer token = {}, widened = {};
	struct span topic, a = SPAN(""), b = SPAN("");

	if (span_split(&input, '\n', &topic) && span_split(&input, '\n', &a))
		span_split(&input, '\n', &b);

	REQUIRE(topic_append_token(&token, a) >= 0);
	REQUIRE(token.size > TEV_TOPIC_SIZE_MAX || topic_check(buffer_span(&token)) >= 0);
	if (!is_valid(topic_check, topic))
		return;
	if (is_valid(pattern_check, a) && is_valid(pattern_check, b))
		check_pair(topic, a, b);
	if (is_valid(glob_check, a) && glob_matches(a, topic)) {
		glob_append_pattern(&widened, a);
		REQUIRE(pattern_matches(buffer_span(&widened), topic));
	}
}
