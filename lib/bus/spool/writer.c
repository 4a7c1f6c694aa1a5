/* Taking the append lock, and recovering from whatever happened to its last holder. */
#include "bus/spool/writer.h"
#include "bus/spool/index.h"
#include "bus/spool/registry.h"

/* Returns the size of the active segment's file, 0 if there is none. */
static int64_t open_active(struct writer *writer, int flags)
{
	struct spool *spool = writer->spool;
	struct segment_path path = segment_path(writer->head.segment);
	struct stat status = {};

	if (spool->segment == writer->head.segment && fstat(spool->segment_fd, &status) == 0 &&
	    status.st_nlink > 0)
		return status.st_size;

	close_fd(&spool->segment_fd);
	spool->segment = 0;
	spool->segment_fd = spool_open_file(spool, path.text, O_RDWR | flags);
	if (spool->segment_fd == -ENOENT && !flags)
		return 0;
	if (spool->segment_fd < 0 || fstat(spool->segment_fd, &status) < 0)
		return spool_fail(spool, "write", path.text);
	spool->segment = writer->head.segment;
	return status.st_size;
}

int writer_open_segment(struct writer *writer)
{
	if (writer->spool->segment == writer->head.segment)
		return 0;

	int64_t size = open_active(writer, O_CREAT);

	return (int)MIN(size, 0);
}

static void start_segment(struct head *head)
{
	head->segment = head->last + 1;
	head->length = head->indexed = head->index_size = 0;
	head->segment_started = 0;
}

int writer_roll(struct writer *writer)
{
	struct head head = writer->head;

	if (head.last < head.segment)
		return 0;
	index_seal(writer->spool, &head);
	start_segment(&head);

	int result = head_write(writer->spool, &head);

	if (result < 0)
		return result;
	writer->head = head;
	spool_sync_old_segments(writer->spool, head.segment);
	return 0;
}

/* A writer died between its write and its commit. Its whole lines count, and the rest is cut. */
static int adopt_tail(struct writer *writer, uint64_t size)
{
	struct spool *spool = writer->spool;
	struct head *head = &writer->head;
	const struct segment segment = { spool, head->segment, spool->segment_fd, size };
	AUTO_SCAN struct scan scan = {};
	struct piece piece;
	int result;

	scan_start(&scan, &segment, head->length, size, false);
	while ((result = scan_next(&scan, &piece)) > 0 && piece.kind == PIECE_EVENT &&
	       piece.terminated && piece.event.offset == head->last + 1) {
		head->last++;
		head->length += piece.size;
		if (!head->segment_started)
			head->segment_started = tev_event_time(&piece.event);
	}
	if (result < 0)
		return result;
	if (head->length < size && ftruncate(spool->segment_fd, (off_t)head->length) < 0)
		return spool_fail(spool, "write", segment_path(head->segment).text);
	return head_write(spool, head);
}

/* Starts a segment with a blank line, which tells readers that the offsets before it are spent. */
static int write_blank_segment(struct writer *writer)
{
	struct segment_path path = segment_path(writer->head.segment);

	writer->head.length = 1;
	writer->head.indexed = writer->head.index_size = 0;
	writer->spool->segment = 0;
	if (spool_replace_file(writer->spool, path.text, SPAN("\n"), true) < 0)
		return spool_fail(writer->spool, "write", path.text);
	return 0;
}

/* Someone cut or deleted the active segment. It is left as it is, for readers to report. */
static int leave_short_segment(struct writer *writer)
{
	struct spool *spool = writer->spool;

	warning("%s/%s has lost its end; %s", spool->path, segment_path(writer->head.segment).text,
		REPAIR_HINT);
	start_segment(&writer->head);
	return head_write(spool, &writer->head);
}

/* After a power cut: what was not synced may have holes, which are no fault of anyone's. */
static int mend_unsynced(struct writer *writer)
{
	struct spool *spool = writer->spool;
	AUTO_BUFFER struct buffer names = {};
	AUTO_BUFFER struct buffer faults = {};
	AUTO_SEGMENT struct segment segment = SEGMENT_CLOSED;
	uint64_t synced = spool_synced(spool), events = 0;
	int result = segment_list(spool, NULL, &names);
	const uint64_t *name = BUFFER_ITEMS(&names, uint64_t);

	for (size_t i = 0, count = BUFFER_COUNT(&names, uint64_t); result == 0 && i < count; i++) {
		uint64_t next = i + 1 < count ? name[i + 1] : 0;

		if (name[i] < writer->head.first || (next && next - 1 <= synced))
			continue;
		result = segment_open(spool, NULL, name[i], &segment);
		if (result == 0)
			result = segment_examine(&segment, next, &faults, &events);
		if (result == 0 && faults.size) {
			warning("%s/%s lost events that were not synced when the machine went down; any remains are in damaged/",
				spool->path, segment_path(name[i]).text);
			result = segment_mend(&segment, &faults);
		}
		unlinkat(spool->directory, segment_index_path(name[i]).text, 0);
	}
	return result;
}

/*
 * The head was worked out from the log. Offsets above its end may have been given out and lost, so
 * numbering goes on above the ceiling. Every step can be done again if this one is cut short.
 */
static int recover(struct writer *writer, enum head_state state)
{
	struct spool *spool = writer->spool;
	struct head *head = &writer->head;
	int result = random_fill(&head->epoch, sizeof(head->epoch));

	if (state == HEAD_DAMAGED)
		warning("%s/head was damaged, and has been made again from the log", spool->path);
	else if (result == 0)
		result = mend_unsynced(writer);
	if (result < 0)
		return result;

	start_segment(head);
	head->last = head->ceiling;
	head->ceiling += CEILING_STEP;
	head->boot = spool->boot;
	head->generation = head->epoch | 1;
	result = write_blank_segment(writer);
	if (result == 0 && state == HEAD_REBOOTED)
		unlinkat(spool->directory, "registry", 0);
	if (result == 0)
		result = head_write_checkpoint(spool, head);
	return result < 0 ? result : head_write(spool, head);
}

static int prepare(struct writer *writer)
{
	int state = head_read(writer->spool, &writer->head);
	int result = state > 0 ? recover(writer, (enum head_state)state) : state;
	int64_t size = result < 0 ? result : open_active(writer, 0);

	if (size < 0)
		return (int)size;
	if ((uint64_t)size > writer->head.length)
		return adopt_tail(writer, (uint64_t)size);
	return (uint64_t)size < writer->head.length ? leave_short_segment(writer) : 0;
}

int writer_begin(struct writer *writer, struct spool *spool, int64_t deadline)
{
	int result = spool_lock(spool, &spool->append_lock, ".", deadline);

	if (result < 0)
		return result;
	writer->spool = spool;
	result = prepare(writer);
	if (result < 0)
		writer_end(writer);
	return result;
}

void writer_end(struct writer *writer)
{
	if (writer->spool)
		spool_unlock(&TAKE(writer->spool)->append_lock);
}

int writer_invalidate(struct writer *writer)
{
	writer->head.generation += 2;
	return head_write(writer->spool, &writer->head);
}

int writer_load(struct writer *writer)
{
	struct spool *spool = writer->spool;

	if (spool->generation == writer->head.generation)
		return 0;

	int result = spool_load_settings(spool, &spool->settings);

	if (result == -EUCLEAN)
		warning("%s, so the default settings apply", tev_error_message());
	else if (result < 0)
		return result;

	result = registry_load(spool, &spool->registry);
	if (result == -EUCLEAN)
		warning("%s, so the handlers that are running no longer count",
			tev_error_message());
	if (result == 0 || result == -EUCLEAN) {
		result = registry_store(writer, &(struct registry_change){});
		if (result == 0)
			result = registry_load(spool, &spool->registry);
	}
	if (result < 0)
		return result;
	spool->generation = writer->head.generation;
	return 0;
}
