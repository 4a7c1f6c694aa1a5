/* Writing JSON, member by member. */
#include "base/clock.h"
#include "base/json.h"

void json_put_comma(struct buffer *buffer)
{
	if (buffer->size == 0)
		return;

	char last = buffer->data[buffer->size - 1];

	if (last != '{' && last != '[' && last != ':')
		buffer_append_byte(buffer, ',');
}

void json_put_key(struct buffer *buffer, const char *key)
{
	json_put_comma(buffer);
	if (!key)
		return;
	buffer_append_byte(buffer, '"');
	buffer_append_text(buffer, key);
	buffer_append_text(buffer, "\":");
}

void json_put(struct buffer *buffer, const char *key, struct span value)
{
	json_put_key(buffer, key);
	buffer_append(buffer, value);
}

void json_put_string(struct buffer *buffer, const char *key, struct span text)
{
	json_put_key(buffer, key);
	json_append_string(buffer, text);
}

void json_put_unsigned(struct buffer *buffer, const char *key, uint64_t number)
{
	json_put_key(buffer, key);
	buffer_append_unsigned(buffer, number);
}

void json_put_signed(struct buffer *buffer, const char *key, int64_t number)
{
	json_put(buffer, key, number < 0 ? SPAN("-") : SPAN(""));
	buffer_append_unsigned(buffer, number < 0 ? -(uint64_t)number : (uint64_t)number);
}

void json_put_boolean(struct buffer *buffer, const char *key, bool value)
{
	json_put(buffer, key, value ? SPAN("true") : SPAN("false"));
}

void json_put_time(struct buffer *buffer, const char *key, int64_t time)
{
	json_put(buffer, key, SPAN("\""));
	time_append(buffer, time);
	buffer_append_byte(buffer, '"');
}
