#include <endian.h>

#include "bus/spool/segment.h"

/* A reader that overlaps a writer sees a torn head, and a whole one a moment later. */
#define TORN_TRIES 20

int head_init(struct spool *spool, struct head *head)
{
	struct uuid uuid;
	int result = uuid_random(&uuid);

	*head = (struct head){
		.boot = spool->boot,
		.generation = 1,
		.ceiling = CEILING_STEP,
		.first = 1,
		.segment = 1,
	};
	memcpy(head->uuid, uuid.bytes, sizeof(head->uuid));
	head->epoch = head->uuid[0];
	return result;
}

struct uuid head_uuid(const struct head *head)
{
	const uint64_t words[2] = { htole64(head->uuid[0]), htole64(head->uuid[1]) };
	struct uuid uuid;

	memcpy(uuid.bytes, words, sizeof(uuid.bytes));
	return uuid;
}

static bool is_deleted(int fd)
{
	struct stat status;

	return fstat(fd, &status) == 0 && status.st_nlink == 0;
}

/* A new file takes over the old one's number, which other threads may be using. */
static int reopen(struct spool *spool, int flags)
{
	AUTO_CLOSE int fd = spool_open_file(spool, "head", O_RDWR | flags);

	if ((fd == -EACCES || fd == -EROFS || fd == -EPERM) && !flags)
		fd = spool_open_file(spool, "head", O_RDONLY);
	if (fd < 0)
		return fd;
	if (spool->head_fd < 0)
		spool->head_fd = take_fd(&fd);
	else if (dup3(fd, spool->head_fd, O_CLOEXEC) < 0)
		return -errno;
	return spool->head_fd;
}

int head_descriptor(struct spool *spool)
{
	pthread_mutex_lock(&spool->descriptors);
	int fd = spool->head_fd < 0 || is_deleted(spool->head_fd) ? reopen(spool, 0)
								  : spool->head_fd;

	pthread_mutex_unlock(&spool->descriptors);
	return fd;
}

int head_read_file(struct spool *spool, struct head *head)
{
	int fd = head_descriptor(spool);

	if (fd == -ENOENT)
		return 0;
	for (int tries = 0; tries < TORN_TRIES; tries++) {
		int result = fd < 0 ? fd : words_read(fd, head, sizeof(*head), 0);

		if (result != 0)
			return result < 0 ? spool_fail(spool, "read", "head") : 1;
		if (tries > 2)
			wait_for_fd(-1, 0, deadline_after(MILLISECOND));
	}
	return 0;
}

int head_read_checkpoint(struct spool *spool, struct head *head)
{
	AUTO_CLOSE int fd = spool_open_file(spool, "checkpoint", O_RDONLY);
	int result = fd < 0 ? fd : words_read(fd, head, sizeof(*head), 0);

	if (result == -ENOENT)
		return 0;
	return result < 0 ? spool_fail(spool, "read", "checkpoint") : result;
}

int head_write(struct spool *spool, const struct head *head)
{
	struct head sealed = *head;

	words_seal(&sealed, sizeof(sealed));
	pthread_mutex_lock(&spool->descriptors);
	int fd = spool->head_fd < 0 || is_deleted(spool->head_fd) ? reopen(spool, O_CREAT)
								  : spool->head_fd;

	pthread_mutex_unlock(&spool->descriptors);
	if (fd < 0 || file_write_at(fd, &sealed, sizeof(sealed), 0) < 0)
		return spool_fail(spool, "write", "head");
	return 0;
}

int head_write_checkpoint(struct spool *spool, const struct head *head)
{
	struct head sealed = *head;

	words_seal(&sealed, sizeof(sealed));
	if (spool_replace_file(spool, "checkpoint",
			       (struct span){ (const char *)&sealed, sizeof(sealed) }, true) < 0)
		return spool_fail(spool, "write", "checkpoint");
	return 0;
}

static bool is_this_boot(const struct spool *spool, const struct head *head)
{
	return head->boot == spool->boot || !head->boot || !spool->boot;
}

/* Finds the end of the log: the last whole line of the newest segment. */
static int find_end(struct spool *spool, struct head *head)
{
	AUTO_BUFFER struct buffer names = {};
	AUTO_SEGMENT struct segment segment = SEGMENT_CLOSED;
	AUTO_SCAN struct scan scan = {};
	struct piece piece;
	int result = segment_list(spool, NULL, &names);
	size_t count = BUFFER_COUNT(&names, uint64_t);

	if (result < 0)
		return result;

	const uint64_t *name = BUFFER_ITEMS(&names, uint64_t);

	head->segment = MAX(count ? name[count - 1] : head->last + 1, head->first);
	head->first = MAX(head->first, count ? name[0] : head->segment);
	head->last = head->segment - 1;
	head->length = head->indexed = head->index_size = 0;

	result = segment_open(spool, NULL, head->segment, &segment);
	if (result < 0)
		return result == -ENOENT ? 0 : result;
	scan_start(&scan, &segment, 0, segment.length, true);
	while ((result = scan_next(&scan, &piece)) > 0 && piece.kind != PIECE_EVENT)
		;
	if (result > 0) {
		head->last = piece.event.offset;
		head->length = MIN(piece.position + piece.size, segment.length);
	}
	return result;
}

/* From what is left of the head (`whole` says whether it is), the checkpoint and the log. */
static int work_out(struct spool *spool, struct head *head, bool whole)
{
	struct head checkpoint;
	int result = head_read_checkpoint(spool, &checkpoint);

	if (result < 0)
		return result;
	if (!whole && faccessat(spool->directory, "format", F_OK, 0) < 0 &&
	    (result == 0 || is_deleted(spool->directory)))
		return fail(ENOENT, "the bus %s has been deleted", spool->path);
	if (!whole && result > 0)
		*head = checkpoint;
	else if (!whole && (result = head_init(spool, head)) < 0)
		return result;

	if (result > 0) {
		head->ceiling = MAX(head->ceiling, checkpoint.ceiling);
		head->first = MAX(head->first, checkpoint.first);
	}
	result = find_end(spool, head);
	if (result < 0)
		return result;
	if (head->last > head->ceiling)
		head->ceiling = (head->last / CEILING_STEP + 1) * CEILING_STEP;
	return is_this_boot(spool, head) ? HEAD_DAMAGED : HEAD_REBOOTED;
}

int head_read(struct spool *spool, struct head *head)
{
	int whole = head_read_file(spool, head);

	if (whole < 0)
		return whole;
	if (whole && is_this_boot(spool, head))
		return HEAD_CURRENT;

	int state = work_out(spool, head, whole);
	struct head again;

	/* A writer may have recovered meanwhile, and be in the middle of a batch. */
	if (head_read_file(spool, &again) > 0 && is_this_boot(spool, &again)) {
		*head = again;
		return HEAD_CURRENT;
	}
	return state;
}
