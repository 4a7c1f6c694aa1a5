/*
 * Deleting the oldest segments, when asked and as writers go. The head moves first, so that a
 * reader can tell what was pruned from what was lost.
 */
#include <stdio.h>

#include "bus/spool/group.h"
#include "bus/spool/index.h"

/* Only whole segments go, so with retention set each holds at most this share of what is kept. */
#define SHARES 4
#define CHECK_INTERVAL_MAX MINUTE

struct candidate {
	uint64_t name;
	uint64_t size;
	uint64_t count;
	int64_t latest;
};

static int describe_segment(struct writer *writer, struct candidate *candidate)
{
	AUTO_SEGMENT struct segment segment = SEGMENT_CLOSED;
	AUTO_TALLY struct tally tally = TALLY_EMPTY;
	int result = segment_open(writer->spool, &writer->head, candidate->name, &segment);

	if (result == 0)
		result = index_tally(&segment, false, NULL, &tally);
	candidate->count = tally.summary.count;
	candidate->latest = tally.summary.count ? tally.summary.latest : INT64_MIN;
	return result == -ENOENT ? 0 : result;
}

/* Lists the oldest segments that the request would take, and gives the offset that follows them. */
static int choose(struct writer *writer, const struct prune_request *request, struct buffer *chosen,
		  uint64_t *limit)
{
	AUTO_BUFFER struct buffer names = {};
	int result = segment_list(writer->spool, &writer->head, &names);
	size_t count = BUFFER_COUNT(&names, uint64_t), taken = 0;
	uint64_t total = 0;

	for (size_t i = 0; result == 0 && i < count; i++) {
		struct candidate candidate = { BUFFER_ITEMS(&names, uint64_t)[i] };
		struct stat status;

		if (fstatat(writer->spool->directory, segment_path(candidate.name).text, &status,
			    0) == 0)
			candidate.size = (uint64_t)status.st_size;
		total += candidate.size;
		BUFFER_PUSH(chosen, candidate);
	}
	if (result < 0 || chosen->failed)
		return result < 0 ? result : fail_memory();

	struct candidate *candidates = BUFFER_ITEMS(chosen, struct candidate);

	for (; taken < count; total -= candidates[taken++].size) {
		/* Keeping some size never costs the newest events. */
		bool too_much = total > request->keep_size &&
				(taken + 1 < count || request->keep_size == 0);

		if (!too_much && request->before == INT64_MIN)
			break;
		result = describe_segment(writer, &candidates[taken]);
		if (result < 0 || (!too_much && candidates[taken].latest >= request->before))
			break;
	}
	*limit = taken < count ? candidates[taken].name : writer->head.last + 1;
	chosen->size = taken * sizeof(*candidates);
	return result;
}

struct holding {
	uint64_t limit;
	struct prune_result *result;
};

static int hold_for_group(struct group *group, void *userdata)
{
	struct holding *holding = userdata;
	uint64_t owed;
	int result = group_lowest_owed(group, holding->limit, &owed);

	if (result == 0 && owed < holding->limit) {
		holding->limit = owed;
		snprintf(holding->result->held_by, sizeof(holding->result->held_by), "%s",
			 group->name);
	}
	return result;
}

struct leftovers {
	struct spool *spool;
	uint64_t first;
};

/* By listing, so that what a crash left of an earlier pruning goes too. */
static int delete_file(const char *file, void *userdata)
{
	struct leftovers *leftovers = userdata;
	char path[SPOOL_PATH_MAX];
	uint64_t name;

	if (!span_to_unsigned((struct span){ file, strcspn(file, ".") }, &name) ||
	    name >= leftovers->first)
		return 0;
	snprintf(path, sizeof(path), "log/%s", file);
	if (unlinkat(leftovers->spool->directory, path, 0) < 0 && errno != ENOENT)
		return spool_fail(leftovers->spool, "delete", path);
	return 0;
}

static int delete_below(struct writer *writer, uint64_t first)
{
	struct spool *spool = writer->spool;
	int result = first > writer->head.segment ? writer_roll(writer) : 0;
	bool moves = first > writer->head.first;
	struct head head = writer->head;

	head.first = MAX(head.first, first);
	if (result == 0 && moves)
		result = resume_save_all(writer);
	if (result == 0 && moves)
		result = head_write(spool, &head);
	if (result < 0)
		return result;
	writer->head = head;

	/* A descriptor would keep the space in use. */
	if (spool->segment < head.first) {
		close_fd(&spool->segment_fd);
		spool->segment = 0;
	}
	result = spool_list(spool, "log", delete_file, &(struct leftovers){ spool, head.first });
	spool_sweep_unfinished(spool, ".");
	spool_sweep_unfinished(spool, "log");
	spool_sweep_unfinished(spool, "dedup");

	/* Last, since it needs space. Without it, a reboot finds the first offset from the files.
	 */
	if (result == 0 && moves)
		head_write_checkpoint(spool, &head);
	return result;
}

static int prune(struct writer *writer, const struct prune_request *request,
		 struct prune_result *result)
{
	AUTO_BUFFER struct buffer chosen = {};
	uint64_t limit = 0, first = writer->head.first;
	int status = choose(writer, request, &chosen, &limit);
	struct holding holding = { limit, result };

	*result = (struct prune_result){};
	if (status == 0 && chosen.size && !request->force)
		status = group_each(writer->spool, true, hold_for_group, &holding);
	if (status < 0)
		return status;

	const struct candidate *candidate = BUFFER_ITEMS(&chosen, struct candidate);

	for (size_t i = 0, count = BUFFER_COUNT(&chosen, struct candidate); i < count; i++) {
		uint64_t next = i + 1 < count ? candidate[i + 1].name : limit;

		if (next > holding.limit)
			break;
		first = next;
		result->events += candidate[i].count;
		result->bytes += candidate[i].size;
	}
	return delete_below(writer, first);
}

int spool_prune(struct backend *backend, const struct prune_request *request,
		struct prune_result *result)
{
	AUTO_WRITER struct writer writer = {};
	int status = writer_begin(&writer, spool_of(backend), NEVER);

	return status < 0 ? status : prune(&writer, request, result);
}

void retention_apply(struct writer *writer, int64_t now)
{
	const int64_t *settings = writer->spool->settings.values;
	int64_t age = settings[SETTING_RETENTION_AGE], size = settings[SETTING_RETENTION_SIZE];
	int64_t segment_size = settings[SETTING_SEGMENT_SIZE];
	struct head *head = &writer->head;

	if (size)
		segment_size = MIN(segment_size, size / SHARES);

	bool rolls = head->length >= (uint64_t)segment_size ||
		     (age && head->segment_started && now - head->segment_started >= age / SHARES);
	int64_t interval = age ? MIN(age / SHARES, CHECK_INTERVAL_MAX) : CHECK_INTERVAL_MAX;
	int result = rolls ? writer_roll(writer) : 0;

	if (result == 0 && (age || size) &&
	    (rolls || llabs(now - head->retention_checked) >= interval)) {
		const struct prune_request request = { age ? now - age : INT64_MIN,
						       size ? (uint64_t)size : UINT64_MAX };

		head->retention_checked = now;
		result = prune(writer, &request, &(struct prune_result){});
	}
	if (result < 0)
		warning("retention is put off: %s", tev_error_message());
}
