/* The syntax of a FIELD: k=text, k:=JSON, k@=FILE, a[b]=x, a[]=x and {…}. */
#include "codec/field.h"
#include "base/error.h"
#include "base/file.h"
#include "base/utf8.h"
#include "codec/document.h"
#include "codec/syntax.h"

static bool at_operator(const char *at)
{
	return at[0] == '=' || (is_one_of(at[0], ":@") && at[1] == '=');
}

/* Takes a key up to one of `stops`, or an operator. A backslash makes those ordinary. */
static const char *take_key(struct field *field, const char *at, const char *stops)
{
	AUTO_BUFFER struct buffer key = {};

	for (; *at && !is_one_of(*at, stops) && !at_operator(at); at++) {
		at += at[0] == '\\' && is_one_of(at[1], "[]=:@{\\");
		buffer_append_byte(&key, *at);
	}
	json_put_comma(&field->path);
	if (key.size)
		json_append_string(&field->path, buffer_span(&key));
	else
		buffer_append(&field->path, SPAN("null"));
	field->path.failed |= key.failed;
	field->depth++;
	return at;
}

/* Returns where the operator is. */
static int parse_path(struct field *field)
{
	const char *text = field->text;

	if (!strchr(text, '='))
		return with_hint(fail_at(strlen(text), "'%s' is not a field: it has no '='", text),
				 "write key=text, key:=JSON, key@=FILE or '{key: value}'");
	buffer_append_byte(&field->path, '[');

	const char *at = take_key(field, text, "[");

	if (at == text)
		return with_hint(fail_at(0, "the field has no name"), "write key=text");
	while (*at == '[') {
		const char *close = take_key(field, at + 1, "[]");

		if (*close != ']')
			return with_hint(fail_at(at - text, "this '[' is never closed"),
					 "write a[b]=x, or \\[ for a bracket in a name");
		at = close + 1;
	}
	if (!at_operator(at))
		return fail_at(at - text, "expected '=', ':=' or '@=' after the field's name");
	if (field->depth > TEV_NESTING_MAX)
		return fail(E2BIG, "the field nests deeper than the limit of %d levels",
			    TEV_NESTING_MAX);
	buffer_append_byte(&field->path, ']');
	return (int)(at - text);
}

static int parse_json(struct field *field, const char *json)
{
	int result =
		json_append_compact(&field->value, span_of(json), TEV_NESTING_MAX - field->depth);

	if (result >= 0 || result == -ENOMEM)
		return result;
	_tev_error()->position = MAX(tev_error_position(), 0) + (json - field->text);
	if (!is_one_of(json[0], "{[\""))
		error_set_hint("':=' takes JSON; for text, write %.*s=%s",
			       (int)(json - field->text - 2), field->text, json);
	return result;
}

static int read_file(struct field *field, const char *path)
{
	AUTO_BUFFER struct buffer bytes = {}, text = {};
	int result = file_read(AT_FDCWD, path, TEV_EVENT_SIZE_MAX, &bytes);

	if (result == -EFBIG)
		return fail(E2BIG, "%s is larger than the limit of 16 MiB", path);
	if (result < 0) {
		result = fail_errno("cannot read %s", path);
		if (strcmp(path, "-") == 0)
			error_set_hint("for standard input, name /dev/stdin");
		return result == -EACCES || result == -ENOMEM ? result : -EINVAL;
	}
	result = text_append_decoded(&text, buffer_span(&bytes));
	if (result < 0)
		return result;
	if (!utf8_is_valid(buffer_span(&text)))
		return with_hint(fail_at(path - field->text, "%s is not UTF-8 text", path),
				 "publish it with -i raw --file, which stores it as base64");
	json_append_string(&field->value, buffer_span(&text));
	return 0;
}

/* An argument has a caret where a file has a line and a column. */
static int point_into_argument(const char *text, int code)
{
	struct place wanted = { tev_error_line(), tev_error_column() }, place = PLACE_START;
	size_t position = 0;

	while (text[position] && (place.line < wanted.line || place.column < wanted.column ||
				  (text[position] & 0xC0) == 0x80))
		place = place_after(place, (struct span){ text + position++, 1 });
	_tev_error()->position = (int64_t)position;
	error_set_place(NULL, 0, 0);
	return code;
}

static int parse_whole(struct field *field)
{
	AUTO(_tev_document_free) tev_document *document = NULL;
	int result = _tev_document_parse(&document, field->text, strlen(field->text), NULL,
					 TEV_DOCUMENT_REPEATS);

	if (result < 0)
		return point_into_argument(field->text, result);
	return json_append_compact(&field->value, document_json(document), TEV_NESTING_MAX);
}

int field_parse(struct field *field, bool reading)
{
	struct span text = span_of(field->text);

	if (!utf8_is_valid(text))
		return fail_at(utf8_valid_size(text), "the field is not UTF-8 text");
	if (span_starts_with(trim_start(text), SPAN("{")))
		return parse_whole(field);

	int result = parse_path(field);

	if (result < 0)
		return result;

	const char *sign = field->text + result;

	if (*sign == ':')
		return parse_json(field, sign + 2);
	if (*sign == '@' && sign[2] == '\0')
		return fail_at(text.size, "expected the name of a file after '@='");
	if (*sign == '@')
		return reading ? read_file(field, sign + 2) : 0;
	json_append_string(&field->value, span_of(sign + 1));
	return 0;
}

int tev_field_check(const char *text)
{
	AUTO_FIELD struct field field = { .text = text };
	int result = field_parse(&field, false);

	return MIN(result, 0);
}
