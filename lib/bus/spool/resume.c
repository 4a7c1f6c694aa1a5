/*
 * Resume marks. Each line of a mirror holds its source offset, so the truth is the mirror's last
 * line in the log. A small file for each name saves searching, and outlives pruning.
 */
#include <inttypes.h>
#include <stdio.h>

#include "base/hash.h"
#include "bus/spool/cursor.h"
#include "bus/spool/writer.h"

#define NAME_SIZE 33

struct resume_record {
	uint64_t epoch;
	uint64_t mark;
	uint64_t mark_offset; /* of the line that holds it */
	uint64_t through;     /* the log has been searched up to here */
	uint64_t checksum;
};

/* Both are JSON. */
static void format_name(struct span scope, struct span resume, char name[NAME_SIZE])
{
	uint64_t hash[2];

	hash_wide(resume.data, resume.size, hash_bytes(scope.data, scope.size), hash);
	snprintf(name, NAME_SIZE, "%016" PRIx64 "%016" PRIx64, hash[0], hash[1]);
}

static int search(struct writer *writer, const char *name, struct resume_record *record)
{
	AUTO(log_close) struct log_cursor *cursor = NULL;
	struct read_request request = READ_REQUEST(NULL);
	char found[NAME_SIZE];

	request.from = record->through + 1;
	request.reverse = true;
	record->through = writer->head.last;

	int result = log_open(writer->spool, &request, SUMMARY_RESUMED, &cursor);

	while (result >= 0 && (result = log_find(cursor)) > 0) {
		const struct marks *marks = &cursor->piece.marks;

		if (marks->resume.size == 0)
			continue;
		format_name(marks->scope, marks->resume, found);
		if (strcmp(found, name) == 0) {
			record->mark = marks->source_offset;
			record->mark_offset = cursor->piece.event.offset;
			return 0;
		}
	}
	return result;
}

static int update(struct writer *writer, const char *name, bool durable, uint64_t *mark)
{
	struct spool *spool = writer->spool;
	struct resume_record record;
	char path[SPOOL_PATH_MAX];

	snprintf(path, sizeof(path), "resume/%s", name);

	AUTO_CLOSE int fd = spool_open_file(spool, path, O_RDWR | O_CREAT);
	int result = fd < 0 ? fd : words_read(fd, &record, sizeof(record), 0);

	if (result < 0)
		return spool_fail(spool, "read", path);

	/* After a loss, only a line that was pruned is known to have lasted. */
	if (result == 0 ||
	    (record.epoch != writer->head.epoch && record.mark_offset >= writer->head.first))
		record = (struct resume_record){};
	if (record.epoch != writer->head.epoch)
		record.through = record.mark_offset;
	record.epoch = writer->head.epoch;
	result = search(writer, name, &record);
	if (result < 0)
		return result;

	/* With no mark to save, pruning has to work on a full disk. */
	*mark = record.mark;
	if (durable && record.mark == 0)
		return 0;
	if (words_write(fd, &record, sizeof(record), 0) < 0 ||
	    (durable && (fsync(fd) < 0 || directory_sync(spool->directory, "resume") < 0)))
		return spool_fail(spool, "write", path);
	return 0;
}

int resume_check(struct writer *writer, struct batch *batch)
{
	AUTO_BUFFER struct buffer scope = {};
	AUTO_BUFFER struct buffer resume = {};
	char name[NAME_SIZE];
	uint64_t mark = 0;

	if (batch->scope)
		json_append_string(&scope, span_of(batch->scope));
	json_append_string(&resume, span_of(batch->resume));
	format_name(buffer_span(&scope), buffer_span(&resume), name);

	int result =
		scope.failed || resume.failed ? fail_memory() : update(writer, name, false, &mark);

	for (size_t i = 0; result == 0 && i < batch_count(batch); i++) {
		struct batch_entry *entry = batch_entry(batch, i);

		entry->duplicate = entry->source_offset && entry->source_offset <= mark;
		mark = MAX(mark, entry->source_offset);
	}
	return result;
}

static int save_one(const char *name, void *userdata)
{
	return strlen(name) == NAME_SIZE - 1 ? update(userdata, name, true, &(uint64_t){ 0 }) : 0;
}

int resume_save_all(struct writer *writer)
{
	return spool_list(writer->spool, "resume", save_one, writer);
}
