/*
 * The spelling of topics, patterns and globs. ASCII is decided here; only another character makes
 * it ask PCRE2, which knows Unicode's classes.
 */
#include <stdatomic.h>

#include "base/error.h"
#include "base/utf8.h"
#include "model/regex.h"
#include "model/topic.h"

enum dialect {
	TOPIC,
	PATTERN,
	GLOB
};

static const char *const dialect_names[] = { "topic", "pattern", "glob" };

typedef unsigned char bytes __attribute__((vector_size(16)));

/* For one byte, or for sixteen side by side. */
#define IS_PLAIN(type, byte)                                                                    \
	(((type)(((byte) | 0x20) - 'a') < 26) | ((type)((byte) - '0') < 10) | ((byte) == '-') | \
	 ((byte) == '_') | ((byte) == '$'))

static bool is_plain(char byte)
{
	return IS_PLAIN(unsigned char, byte);
}

/* Whether each of sixteen bytes is plain, or a slash before something else. It reads one more. */
static inline bool is_plain_run(const char *at)
{
	bytes here, next;
	uint64_t halves[2];

	memcpy(&here, at, sizeof(here));
	memcpy(&next, at + 1, sizeof(next));
	here = (bytes)(IS_PLAIN(bytes, here) | ((here == '/') & (next != '/')));
	memcpy(halves, &here, sizeof(halves));
	return (halves[0] & halves[1]) == UINT64_MAX;
}

bool topic_is_plain(struct span text)
{
	if (text.size == 0 || text.size > TEV_TOPIC_SIZE_MAX || text.data[0] == '/')
		return false;

	const char *at = text.data, *last = span_end(text) - 1;
	bool plain = is_plain(*last);

	if (text.size <= sizeof(bytes)) {
		for (; at < last; at++)
			plain &= is_plain(*at) | ((at[0] == '/') & (at[1] != '/'));
		return plain;
	}
	for (; at < last - sizeof(bytes); at += sizeof(bytes))
		plain &= is_plain_run(at);
	return plain & is_plain_run(last - sizeof(bytes));
}

/* What Java allows in an identifier, less the characters that it ignores there. */
static int is_identifier_part(struct span character)
{
	static struct regex *_Atomic shared;
	struct regex *class = shared;

	if (!class) {
		struct regex *none = NULL;
		int result = regex_new(
			&class, SPAN("[\\p{L}\\p{Nd}\\p{Nl}\\p{Mn}\\p{Mc}\\p{Pc}\\p{Sc}]"), 0);

		if (result < 0)
			return result;
		if (!atomic_compare_exchange_strong(&shared, &none, class)) {
			regex_free(class);
			class = none;
		}
	}
	return regex_search(class, character);
}

/* Whether a token may hold the first character of a text: 1, 0 or a failure. Gives its size. */
static int token_allows(struct span text, size_t *size)
{
	uint32_t character;

	*size = 1;
	if (!(text.data[0] & 0x80))
		return is_plain(text.data[0]);

	size_t decoded = utf8_decode(text, &character);

	if (decoded == 0)
		return 0;
	*size = decoded;
	return is_identifier_part((struct span){ text.data, decoded });
}

int topic_append_token(struct buffer *buffer, struct span text)
{
	if (text.size == 0)
		buffer_append_byte(buffer, '_');
	for (size_t size; text.size; text = span_after(text, size)) {
		int allowed = token_allows(text, &size);

		if (allowed < 0)
			return allowed;
		buffer_append(buffer, allowed ? (struct span){ text.data, size } : SPAN("_"));
	}
	return buffer_check(buffer);
}

/* What a level means to MQTT, NATS or AMQP, in our spelling; NULL if it is no wildcard. */
static const char *wildcard_for(struct span token, bool dotted, bool last)
{
	if (span_is(token, "+") || (span_is(token, "*") && dotted))
		return "+";
	if (span_is(token, "*") || span_is(token, "**") || span_is(token, "#") ||
	    span_is(token, ">"))
		return last ? "*" : "+";
	return NULL;
}

/* Appends the valid name that was most likely meant. False if there is no good guess. */
static bool respell(struct buffer *fix, struct span text, enum dialect dialect)
{
	bool dotted = !memchr(text.data, '/', text.size);
	size_t start = topic_is_private(text);
	struct span rest = span_after(text, start), token;

	buffer_append_bytes(fix, ".", start);
	while (span_split(&rest, dotted ? '.' : '/', &token)) {
		const char *wildcard =
			wildcard_for(token, dotted, span_end(token) + 1 >= span_end(text));

		if (token.size == 0)
			continue;
		if (fix->size > start)
			buffer_append_byte(fix, '/');
		if (wildcard && dialect == PATTERN && !span_is(buffer_span(fix), ".")) {
			buffer_append_text(fix, wildcard);
			continue;
		}
		if (wildcard || memchr(token.data, '*', token.size) ||
		    topic_append_token(fix, token) < 0)
			return false;
	}
	return fix->size > start && !fix->failed;
}

static int refuse(struct span text, enum dialect dialect, size_t position, const char *reason)
{
	AUTO_BUFFER struct buffer fix = { 0 };
	bool guessed = respell(&fix, text, dialect);
	int result = fail_at(position, "invalid %s '%.*s': %s", dialect_names[dialect],
			     (int)MIN(text.size, 300), text.data, reason);

	if (guessed)
		error_set_hint("write '%s'", buffer_text(&fix));
	return result;
}

static int refuse_wildcard(struct span text, enum dialect dialect, size_t position)
{
	char wildcard = text.data[position];
	bool alone = (position == 0 || text.data[position - 1] == '/') &&
		     (position + 1 == text.size || text.data[position + 1] == '/');

	if (dialect == TOPIC)
		return with_hint(refuse(text, dialect, position, "a topic has no wildcards"),
				 "name one topic; '%c' is for the patterns that readers give",
				 wildcard);
	if (dialect == GLOB)
		return with_hint(refuse(text, dialect, position, "'+' is not part of a glob"),
				 "write '*' for one level and '**' for any depth");
	if (alone)
		return refuse(text, dialect, position, "'*' can only be the last level");

	int result = refuse(text, dialect, position, "a wildcard must be a whole level");

	if (wildcard == '+')
		error_set_hint("'+' stands alone between slashes, as in 'a/+/b'");
	else if (!tev_error_hint())
		error_set_hint("write '*' after a slash, as in 'a/*', or use --glob '%.*s'",
			       SPAN_ARGS(text));
	return result;
}

static int refuse_character(struct span text, enum dialect dialect, size_t position)
{
	AUTO_BUFFER struct buffer reason = { 0 };
	struct span rest = span_after(text, position);
	uint32_t character = 0;
	size_t size = utf8_decode(rest, &character);

	if (size == 0)
		return refuse(text, dialect, position, "it is not UTF-8");
	if (character == '*' || character == '+')
		return refuse_wildcard(text, dialect, position);
	if (character == '\r')
		return with_hint(refuse(text, dialect, position, "it holds a carriage return"),
				 "a file with Windows line ends? tr -d '\\r' takes them out");
	if (character == '.')
		return refuse(text, dialect, position, "levels are separated by '/', not '.'");
	if (dialect == PATTERN && (character == '#' || character == '>'))
		buffer_printf(&reason, "the wildcards are '+' and '*', not '%c'", rest.data[0]);
	else if (character == ' ')
		buffer_append_text(&reason, "a level cannot hold a space");
	else if (character > ' ' && character < 0x7F)
		buffer_printf(&reason, "a level cannot hold '%c'", rest.data[0]);
	else
		buffer_printf(&reason, "a level cannot hold U+%04X", character);
	return refuse(text, dialect, position, buffer_text(&reason));
}

/* Whether the dialect has a wildcard at this place. */
static bool wildcard_fits(struct span text, enum dialect dialect, size_t at)
{
	bool starts_level = at == 0 || text.data[at - 1] == '/';
	bool last = at + 1 == text.size;

	if (dialect == GLOB)
		return text.data[at] == '*';
	if (dialect == TOPIC || !starts_level)
		return false;
	if (text.data[at] == '+')
		return last || text.data[at + 1] == '/';
	return text.data[at] == '*' && last;
}

static int check(struct span text, enum dialect dialect)
{
	size_t level = topic_is_private(text);

	if (text.size == 0)
		return fail_at(0, "the %s is empty", dialect_names[dialect]);
	if (text.size > TEV_TOPIC_SIZE_MAX) {
		error_set(TEV_TOPIC_SIZE_MAX, "the %s has %zu bytes; the limit is %d",
			  dialect_names[dialect], text.size, TEV_TOPIC_SIZE_MAX);
		return -E2BIG;
	}
	for (size_t at = level, size = 1; at < text.size; at += size, size = 1) {
		if (LIKELY(is_plain(text.data[at])))
			continue;
		if (text.data[at] == '/') {
			if (at == level)
				return refuse(text, dialect, at, "a level is empty");
			level = at + 1;
			continue;
		}
		if (wildcard_fits(text, dialect, at))
			continue;

		int allowed = token_allows(span_after(text, at), &size);

		if (allowed <= 0)
			return allowed < 0 ? allowed : refuse_character(text, dialect, at);
	}
	if (level == text.size)
		return refuse(text, dialect, level - 1, "the last level is empty");
	return 0;
}

int topic_check(struct span topic)
{
	return topic_is_plain(topic) ? 0 : check(topic, TOPIC);
}

int pattern_check(struct span pattern)
{
	return check(pattern, PATTERN);
}

int glob_check(struct span glob)
{
	int result = check(glob, GLOB);

	if (result < 0 || !topic_is_private(glob))
		return result;
	for (size_t at = 0; at < glob.size && glob.data[at] != '/'; at++)
		if (glob.data[at] == '*')
			return refuse(glob, GLOB, at,
				      "the first level of a private topic must be spelled out");
	return 0;
}

int tev_topic_check(const char *topic)
{
	return topic_check(span_of(topic));
}

int tev_pattern_check(const char *pattern)
{
	return pattern_check(span_of(pattern));
}
