/*
 * Telling a spool from other directories, making one, and sharing it. Making starts with the
 * checkpoint and ends with `format`, so one that was cut short is known, and is simply redone.
 */
#include <grp.h>
#include <stdio.h>

#include "bus/spool/head.h"

#define FORMAT_PREFIX "tev spool "
#define FORMAT_VERSION 1
#define FORMAT_TEXT FORMAT_PREFIX "1\n"

int spool_write_format(struct spool *spool)
{
	if (spool_replace_file(spool, "format", SPAN(FORMAT_TEXT), true) < 0)
		return spool_fail(spool, "write", "format");
	spool->format_damaged = false;
	return 0;
}

/* Returns 1 if it is this format, and 0 if the file is missing or makes no sense. */
static int read_format(struct spool *spool)
{
	AUTO_CLOSE int fd = spool_open_file(spool, "format", O_RDONLY | O_NONBLOCK);
	char bytes[64];
	ssize_t size = fd < 0 ? fd : file_read_at(fd, bytes, sizeof(bytes), 0);

	if (size == -ENOENT || size == -EISDIR || size == -ELOOP)
		return 0;
	if (size < 0)
		return spool_fail(spool, "read", "format");

	struct span text = { bytes, (size_t)size }, line;
	uint64_t version;

	if (span_is(text, FORMAT_TEXT))
		return 1;
	if (!span_split(&text, '\n', &line) || !span_starts_with(line, SPAN(FORMAT_PREFIX)) ||
	    !span_to_unsigned(span_after(line, strlen(FORMAT_PREFIX)), &version) ||
	    version <= FORMAT_VERSION)
		return 0;
	return with_hint(fail(EPROTONOSUPPORT,
			      "the bus %s has format %llu, and this tev reads only up to %d",
			      spool->path, (unsigned long long)version, FORMAT_VERSION),
			 "use a newer tev; nothing was changed");
}

static int refuse_stranger(const char *name, void *userdata)
{
	const struct spool *spool = userdata;

	if (strcmp(name, "lost+found") == 0 || span_starts_with(span_of(name), SPAN("checkpoint.")))
		return 0;
	return with_hint(fail(ENOTEMPTY, "%s is not a bus: it holds other files, such as '%s'",
			      spool->path, name),
			 "name a new or empty directory");
}

int spool_recognise(struct spool *spool)
{
	struct head head;
	int result = read_format(spool);

	if (result != 0)
		return result;

	/* The listing comes first: whatever it saw of a maker's work, the checkpoint came before.
	 */
	int strangers = spool_list(spool, ".", refuse_stranger, spool);
	bool has_checkpoint = strangers < 0 && head_read_checkpoint(spool, &head) > 0;

	if (strangers < 0 && head_read_file(spool, &head) > 0 && head.last > 0) {
		result = read_format(spool);
		spool->format_damaged = result == 0;
		return result < 0 ? result : 1;
	}
	return has_checkpoint ? 0 : strangers;
}

static int create_files(struct spool *spool)
{
	struct head head;
	int result = head_read_checkpoint(spool, &head);

	if (result == 0) {
		result = head_init(spool, &head);
		if (result == 0)
			result = head_write_checkpoint(spool, &head);
	}
	if (result >= 0 && spool_make_directory(spool, "log") < 0)
		result = spool_fail(spool, "create", "log");
	if (result >= 0 && head_read_file(spool, &(struct head){}) <= 0)
		result = head_write(spool, &head);
	if (result >= 0)
		result = spool_write_format(spool);
	if (result < 0)
		return result;

	/* Not being able to read the parent is no reason to refuse the bus. */
	directory_sync(spool->directory, "..");
	return 1;
}

int spool_create(struct spool *spool)
{
	int result = spool_lock(spool, &spool->append_lock, ".", NEVER);

	if (result < 0)
		return result;
	result = spool_recognise(spool);
	if (result == 0)
		result = create_files(spool);
	spool_unlock(&spool->append_lock);
	return result;
}

int spool_find_group(const char *name, gid_t *group)
{
	AUTO_FREE char *storage = malloc(MIB);
	struct group entry, *found = NULL;
	uint64_t number;

	if (!storage)
		return fail_memory();
	if (getgrnam_r(name, &entry, storage, MIB, &found) == 0 && found)
		*group = found->gr_gid;
	else if (span_to_unsigned(span_of(name), &number) && number < (gid_t)-1)
		*group = (gid_t)number;
	else
		return fail(EINVAL, "there is no Unix group '%s'", name);
	return 0;
}

struct sharing {
	struct spool *spool;
	gid_t group;
	const char *directory;
};

static int share_entry(const char *name, void *userdata)
{
	struct sharing sharing = *(struct sharing *)userdata;
	struct spool *spool = sharing.spool;
	char path[SPOOL_PATH_MAX];
	struct stat status;

	snprintf(path, sizeof(path), "%s/%s", sharing.directory, name);
	if (fstatat(spool->directory, path, &status, AT_SYMLINK_NOFOLLOW) < 0 ||
	    S_ISLNK(status.st_mode))
		return 0;

	mode_t mode = (status.st_mode & 0777) | (S_ISDIR(status.st_mode) ? S_ISGID | 0770 : 0660);

	if ((status.st_gid != sharing.group || (status.st_mode & 07777) != mode) &&
	    (fchownat(spool->directory, path, (uid_t)-1, sharing.group, AT_SYMLINK_NOFOLLOW) < 0 ||
	     fchmodat(spool->directory, path, mode, 0) < 0))
		return spool_fail(spool, "share", name);
	sharing.directory = path;
	return S_ISDIR(status.st_mode) ? spool_list(spool, path, share_entry, &sharing) : 0;
}

int spool_share(struct spool *spool, gid_t group)
{
	int result = share_entry(".", &(struct sharing){ spool, group, "." });

	if (result == 0 && fstat(spool->directory, &spool->status) < 0)
		result = spool_fail(spool, "share", ".");
	return result < 0 ? result : 1;
}
