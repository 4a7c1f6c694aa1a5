/*
 * A group is two files. Its definition rarely changes, and is synced. Its state says how far the
 * log has been handed out and what of that is not finished; it is rewritten, under a lock on the
 * file, to two places in turn, so that a crash leaves the one before.
 *
 * Losing state only repeats events: without any, a group starts again where it began.
 */
#pragma once

#include "bus/notice.h"
#include "bus/spool/registry.h"

/* Events that have been handed out and are not finished: the group's own, from first to last. */
struct debt {
	uint64_t first;
	uint64_t last;
	uint64_t count;
	uint64_t holder;   /* the member that has them, or 0 while they wait */
	uint64_t attempts; /* deliveries so far */
	int64_t due;	   /* when a retry may start; 0 after a member's death or leaving */
	uint64_t letter;   /* the dead letter that it was queued again from, or 0 */
};

struct group_state {
	uint64_t id;
	uint64_t version;
	uint64_t resets;
	uint64_t round;
	uint64_t position;

	/* Dead letters in this range of offsets are being queued again; later ones are still dead.
	 */
	uint64_t revive_next;
	uint64_t revive_last;
	uint64_t debt_count;
};

struct group {
	struct spool *spool;
	char name[GROUP_NAME_MAX + 1];

	struct buffer definition;
	uint64_t id;
	uint64_t from;
	uint64_t born;	   /* the bus's last offset when it was made */
	struct span owner; /* JSON */
	struct span selection;
	struct group_options options;

	int fd;
	struct group_state state;
	struct buffer debts;
	struct buffer stored; /* the state as it was read, to tell whether it changed */
	bool state_lost;
};

#define GROUP_EMPTY ((struct group){ .fd = -1 })

void group_release(struct group *group);
#define AUTO_GROUP __attribute__((cleanup(group_release)))

/* Fails with -ENOENT. */
int group_unknown(const char *name);

struct group_path {
	char text[GROUP_NAME_MAX + 16];
};

struct group_path group_path(const char *name, const char *ending);

/* Reads the definition; -ENOENT if there is no group. Takes a group that has been loaded before. */
int group_load(struct spool *spool, const char *name, struct group *group);
int group_store(struct group *group, struct span owner, struct span selection);

/* Loads each group, in the order of their names. Unless `strict`, damaged ones are passed over. */
int group_each(struct spool *spool, bool strict, int (*visit)(struct group *group, void *userdata),
	       void *userdata);

/* Calls `visit` with the name of each group that has a definition or has lost it, in order. */
int group_list_names(struct spool *spool, text_visitor visit, void *userdata);

/* The position in a state whose definition may be lost. Returns 1, or 0 if there is none. */
int group_find_orphan(struct spool *spool, const char *name, uint64_t *position);

/* Gives it the state that it began with. */
void group_start_over(struct group *group);

/* Reads the state, without a lock. */
int group_read_state(struct group *group);

/* Locks and reads it, to change it and save it. -ENOENT if the group has been deleted. */
int group_lock(struct group *group);
int group_save(struct group *group);
int group_save_durably(struct group *group);
void group_unlock(struct group *group);

static inline size_t group_debt_count(const struct group *group)
{
	return BUFFER_COUNT(&group->debts, struct debt);
}

static inline struct debt *group_debt(const struct group *group, size_t index)
{
	return BUFFER_ITEMS(&group->debts, struct debt) + index;
}

void group_remove_debt(struct group *group, size_t index);

/* Selects the group's dead letters. */
int group_letter_selector(const struct group *group, tev_selector **selector);

/* The lowest offset below `limit` that the group still needs, or else `limit`. */
int group_lowest_owed(struct group *group, uint64_t limit, uint64_t *offset);

/* member.c */

/* Gives a participant its `member`. */
int member_new(struct spool_participant *participant);
void member_free(struct member *member);

int member_read(const struct read_request *request, struct cursor **opened);
bool member_holds(struct member *member, uint64_t offset);
int member_settle(struct member *member, const struct receipt *receipt, enum outcome outcome,
		  const char *reason);

/* Saves what is done. The rest goes back without an attempt counted, or stays as if it had died. */
int member_finish(struct member *member, bool gives_back);
