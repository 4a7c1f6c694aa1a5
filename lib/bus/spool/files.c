/* A spool's files take their owner and mode from its directory, whoever makes them. */
#include <endian.h>
#include <stdio.h>

#include "base/hash.h"
#include "bus/spool/spool.h"

#define SMALL_FILE_MAX (256 * MIB)
#define UNFINISHED_FOR (10 * MINUTE)

static mode_t file_mode(const struct spool *spool)
{
	return (spool->status.st_mode & 0666) | 0600;
}

/* Only root can give a file away, and only root's files would lock the owner out. */
static int adopt(struct spool *spool, const char *path)
{
	uid_t owner = geteuid() == 0 ? spool->status.st_uid : (uid_t)-1;

	if (spool->status.st_uid == geteuid() && spool->status.st_gid == getegid())
		return 0;
	if (fchownat(spool->directory, path, owner, spool->status.st_gid, AT_SYMLINK_NOFOLLOW) <
		    0 &&
	    errno != EPERM)
		return -errno;
	return 0;
}

int spool_make_directory(struct spool *spool, const char *path)
{
	mode_t mode = (spool->status.st_mode & (S_ISGID | 0777)) | 0700;

	if (mkdirat(spool->directory, path, mode) < 0)
		return errno == EEXIST ? 0 : -errno;
	if (adopt(spool, path) < 0 || fchmodat(spool->directory, path, mode, 0) < 0)
		return -errno;
	return 0;
}

static int make_parent(struct spool *spool, const char *path)
{
	char parent[SPOOL_PATH_MAX];

	snprintf(parent, sizeof(parent), "%.*s", (int)strcspn(path, "/"), path);
	return strchr(path, '/') ? spool_make_directory(spool, parent) : 0;
}

int spool_replace_file(struct spool *spool, const char *path, struct span bytes, bool durable)
{
	int result = file_replace(spool->directory, path, bytes, file_mode(spool), durable);

	if (result == -ENOENT && make_parent(spool, path) == 0 &&
	    (!durable || directory_sync(spool->directory, ".") == 0))
		result = file_replace(spool->directory, path, bytes, file_mode(spool), durable);
	return result < 0 ? -errno : adopt(spool, path);
}

int spool_open_file(struct spool *spool, const char *path, int flags)
{
	int fd = file_open(spool->directory, path, (flags & ~O_CREAT) | O_NOFOLLOW, 0);

	if (fd != -ENOENT || !(flags & O_CREAT))
		return fd;
	if (spool_replace_file(spool, path, SPAN(""), false) < 0)
		return -errno;
	return file_open(spool->directory, path, (flags & ~O_CREAT) | O_NOFOLLOW, 0);
}

int spool_open_temporary(struct spool *spool, const char *path, char temporary[SPOOL_PATH_MAX])
{
	unsigned long long suffix;
	int result = random_fill(&suffix, sizeof(suffix));

	if (result < 0)
		return result;
	snprintf(temporary, SPOOL_PATH_MAX, "%s.%016llx" FILE_UNFINISHED, path, suffix);
	result = spool_open_file(spool, temporary, O_RDWR | O_CREAT);
	return result < 0 ? spool_fail(spool, "write", path) : result;
}

int spool_read_file(struct spool *spool, const char *path, struct buffer *text)
{
	AUTO_CLOSE int fd = spool_open_file(spool, path, O_RDONLY);

	return fd < 0 ? fd : file_read_fd(fd, SMALL_FILE_MAX, text);
}

int spool_make_fifo(struct spool *spool, const char *path)
{
	if (make_parent(spool, path) < 0 ||
	    (mkfifoat(spool->directory, path, 0600) < 0 && errno != EEXIST))
		return -errno;

	AUTO_CLOSE int fd = spool_open_file(spool, path, O_RDWR | O_NONBLOCK);

	if (fd < 0 || fchmod(fd, file_mode(spool)) < 0 || adopt(spool, path) < 0)
		return -errno;
	return take_fd(&fd);
}

struct listing {
	text_visitor visit;
	void *userdata;
	int result;
};

static int visit_entry(const char *name, void *userdata)
{
	struct listing *listing = userdata;

	listing->result = listing->visit(name, listing->userdata);
	return listing->result != 0;
}

int spool_list(struct spool *spool, const char *path, text_visitor visit, void *userdata)
{
	struct listing listing = { visit, userdata };
	int result = directory_list(spool->directory, path, visit_entry, &listing);

	return result < 0 && result != -ENOENT ? spool_fail(spool, "list", path) : listing.result;
}

struct sweep {
	struct spool *spool;
	const char *directory;
};

static int sweep_entry(const char *name, void *userdata)
{
	const struct sweep *sweep = userdata;
	const char *ending = strrchr(name, '.');
	char path[SPOOL_PATH_MAX];
	struct stat status;

	if (!ending || strcmp(ending, FILE_UNFINISHED) != 0)
		return 0;
	snprintf(path, sizeof(path), "%s/%s", sweep->directory, name);
	if (fstatat(sweep->spool->directory, path, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
	    status.st_mtime * SECOND < clock_now() - UNFINISHED_FOR)
		unlinkat(sweep->spool->directory, path, 0);
	return 0;
}

void spool_sweep_unfinished(struct spool *spool, const char *path)
{
	directory_list(spool->directory, path, sweep_entry, &(struct sweep){ spool, path });
}

static void swap_words(void *record, size_t size)
{
#if __BYTE_ORDER != __LITTLE_ENDIAN
	for (uint64_t *word = record; size; size -= sizeof(*word), word++)
		*word = htole64(*word);
#else
	(void)record;
	(void)size;
#endif
}

void words_seal(void *record, size_t size)
{
	size -= sizeof(uint64_t);
	swap_words(record, size);

	uint64_t checksum = htole64(hash_bytes(record, size));

	memcpy((char *)record + size, &checksum, sizeof(checksum));
}

bool words_open(void *record, size_t size)
{
	size -= sizeof(uint64_t);

	uint64_t checksum = htole64(hash_bytes(record, size));

	swap_words(record, size);
	return memcmp((char *)record + size, &checksum, sizeof(checksum)) == 0;
}

int words_write(int fd, void *record, size_t size, uint64_t position)
{
	words_seal(record, size);
	return file_write_at(fd, record, size, position);
}

int words_read(int fd, void *record, size_t size, uint64_t position)
{
	ssize_t count = file_read_at(fd, record, size, position);

	return count < 0 ? (int)count : (size_t)count == size && words_open(record, size);
}
