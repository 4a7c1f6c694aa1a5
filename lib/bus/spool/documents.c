/* Settings and named documents: small files that are replaced whole, under the append lock. */
#include <stdio.h>

#include "base/hash.h"
#include "bus/spool/writer.h"

#define NAME_SIZE_MAX 220

const struct settings spool_default_settings = { {
	[SETTING_SEGMENT_SIZE] = 64 * MIB,
	[SETTING_DEDUP_WINDOW] = 2 * MINUTE,
} };

static const char setting_names[SETTING_COUNT][16] = {
	[SETTING_RETENTION_AGE] = "retention.age",
	[SETTING_RETENTION_SIZE] = "retention.size",
	[SETTING_SEGMENT_SIZE] = "segment.size",
	[SETTING_DEDUP_WINDOW] = "dedup.window",
};

int spool_load_settings(struct spool *spool, struct settings *settings)
{
	AUTO_BUFFER struct buffer text = {};
	int result = line_read_file(spool, "settings", &text);

	*settings = spool_default_settings;
	for (size_t i = 0; result > 0 && i < SETTING_COUNT; i++)
		json_to_int64(json_get(buffer_span(&text), setting_names[i]), &settings->values[i]);
	return MIN(result, 0);
}

int spool_store_settings(struct spool *spool, const struct settings *settings)
{
	AUTO_BUFFER struct buffer text = {};

	buffer_append_byte(&text, '{');
	for (size_t i = 0; i < SETTING_COUNT; i++)
		json_put_signed(&text, setting_names[i], settings->values[i]);
	buffer_append_byte(&text, '}');
	return text.failed ? fail_memory()
			   : line_write_file(spool, "settings", buffer_span(&text), true);
}

int spool_get_settings(struct backend *backend, struct settings *settings)
{
	return spool_load_settings(spool_of(backend), settings);
}

int spool_put_setting(struct backend *backend, enum setting setting, int64_t value)
{
	struct spool *spool = spool_of(backend);
	AUTO_WRITER struct writer writer = {};
	struct settings settings;

	if (setting >= SETTING_COUNT || value < (setting == SETTING_SEGMENT_SIZE))
		return fail(EINVAL, "that is no value for this setting");

	int result = writer_begin(&writer, spool, NEVER);

	if (result == 0)
		result = spool_load_settings(spool, &settings);
	if (result < 0)
		return result;
	settings.values[setting] = value;
	writer.head.retention_checked = 0;
	result = writer_invalidate(&writer);
	return result < 0 ? result : spool_store_settings(spool, &settings);
}

static bool is_unfinished(const char *name)
{
	const char *ending = strrchr(name, '.');

	return ending && strcmp(ending, FILE_UNFINISHED) == 0;
}

static int document_path(const char *name, char path[SPOOL_PATH_MAX])
{
	if (!*name || *name == '.' || strchr(name, '/') || strlen(name) > NAME_SIZE_MAX ||
	    is_unfinished(name))
		return fail(EINVAL, "'%s' cannot be stored on a bus under that name", name);
	snprintf(path, SPOOL_PATH_MAX, "documents/%s", name);
	return 0;
}

int spool_get_document(struct backend *backend, const char *name, struct buffer *text,
		       uint64_t *version)
{
	char path[SPOOL_PATH_MAX];
	size_t start = text->size;
	int result = document_path(name, path);

	if (result < 0)
		return result;
	*version = 0;
	result = spool_read_file(spool_of(backend), path, text);
	if (result < 0)
		return result == -ENOENT ? 0 : spool_fail(spool_of(backend), "read", path);
	*version = hash_bytes(text->data + start, text->size - start) >> 11 | 1;
	return 0;
}

int spool_put_document(struct backend *backend, const char *name, struct span text,
		       uint64_t version)
{
	struct spool *spool = spool_of(backend);
	AUTO_WRITER struct writer writer = {};
	AUTO_BUFFER struct buffer present = {};
	char path[SPOOL_PATH_MAX];
	uint64_t present_version = 0;
	int result = document_path(name, path);

	if (result == 0)
		result = writer_begin(&writer, spool, NEVER);
	if (result == 0)
		result = spool_get_document(backend, name, &present, &present_version);
	if (result < 0)
		return result;
	if (present_version != version)
		return fail(ESTALE, "'%s' was changed meanwhile", name);
	return spool_replace_file(spool, path, text, true) < 0 ? spool_fail(spool, "write", path)
							       : 0;
}

struct listing {
	text_visitor visit;
	void *userdata;
};

static int visit_document(const char *name, void *userdata)
{
	const struct listing *listing = userdata;

	return *name == '.' || is_unfinished(name) ? 0 : listing->visit(name, listing->userdata);
}

int spool_list_documents(struct backend *backend, text_visitor visit, void *userdata)
{
	return spool_list(spool_of(backend), "documents", visit_document,
			  &(struct listing){ visit, userdata });
}
