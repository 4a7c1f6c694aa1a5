/* What a member takes next: a retry that is due, or else what is new in the log. */
#include <inttypes.h>

#include "base/auto.h"
#include "bus/spool/member.h"

/* With this many debts, nothing new is handed out until some are paid. */
#define DEBTS_FULL 4096

#define CLAIM_BYTES_MAX MIB
#define REVIVE_AT_ONCE 64

/* Reading on over what other members took is cheaper than searching, up to this many offsets. */
#define READ_ON_MAX 1024

/* Members die for many reasons, so an event is blamed for it only after at least this many. */
#define DEATHS_MIN 5

/* How soon the death of a member that holds work is noticed. */
#define WATCH_HOLDERS (200 * MILLISECOND)

static int add_work(struct member *member, const tev_event *event, struct work work)
{
	work.offset = event->offset;
	work.awaited = event->awaited;
	work.start = member->lines.size;
	event_append_json(&member->lines, event);
	work.size = member->lines.size - work.start;
	if (!member->lines.failed)
		BUFFER_PUSH(&member->work, work);
	if (!member->lines.failed && !member->work.failed)
		return 0;
	member->lines.failed = member->work.failed = false;
	return fail_memory();
}

/* Copies a debt's first event: from the log, or else from its dead letter. 0 if it is gone. */
static int fetch_first(struct member *member, const struct debt *debt, tev_event *event)
{
	struct spool *spool = member->group.spool;
	AUTO(log_close) struct log_cursor *cursor = NULL;
	AUTO_EVENT tev_event letter = {};
	struct read_request request =
		READ_REQUEST(debt->first == debt->last ? NULL : member->selector);
	tev_event original = {};

	request.from = debt->first;
	request.to = debt->last;

	int result = log_open(spool, &request, 0, &cursor);

	if (result == 0)
		result = log_find(cursor);
	if (result > 0)
		original = cursor->piece.event;
	else if (result == 0 && debt->letter &&
		 (result = log_fetch(spool, debt->letter, &letter)) > 0)
		result = event_from_line(&original, json_get(event_data(&letter), "event"));
	if (result <= 0)
		return result;
	result = event_assign(event, &original);
	return result < 0 ? result : 1;
}

/* The letter is on the disk before the event is settled, so a crash between repeats, not loses. */
static int bury(struct member *member, const tev_event *event, unsigned attempts,
		const char *reason)
{
	const struct group *group = &member->group;
	const struct group_info info = { span_of(group->name), .id = group->id,
					 .round = group->state.round };
	int result = notice_dead_letter(&group->spool->backend, &info, event, attempts, reason);

	if (result == 0)
		result = spool_sync_all(group->spool);
	if (result == 0 && event->awaited)
		watch_tell(group->spool, event->offset, group->id, OUTCOME_FAILED, reason);
	return result;
}

int member_fail(struct member *member, const struct work *work, const char *reason)
{
	AUTO_EVENT tev_event event = {};
	int64_t delay = group_backoff(&member->group.options, work->attempt);
	const struct debt debt = {
		work->offset,
		work->offset,
		1,
		.attempts = work->attempt,
		.due = clock_now() + delay,
		.letter = work->letter,
	};

	if (delay >= 0) {
		BUFFER_PUSH(&member->group.debts, debt);
		return buffer_check(&member->group.debts);
	}

	int result = fetch_first(member, &debt, &event);

	return result <= 0 ? result : bury(member, &event, work->attempt, reason);
}

/* Takes one event of a debt. A range is taken apart, so that an event that kills stands alone. */
static int retry(struct member *member, size_t index)
{
	struct group *group = &member->group;
	struct debt *debt = group_debt(group, index);
	AUTO_EVENT tev_event event = {};
	unsigned attempts = (unsigned)debt->attempts;
	int result = fetch_first(member, debt, &event);

	if (result == 0) {
		warning("the group '%s' has lost %" PRIu64 " unfinished events from offset %" PRIu64
			" on: they are no longer on the bus",
			group->name, debt->count, debt->first);
		group_remove_debt(group, index);
	}
	if (result <= 0)
		return result;

	if (debt->due == 0 && attempts > group->options.retries && attempts >= DEATHS_MIN)
		result = bury(member, &event, attempts, "its member died while handling it");
	else
		result = add_work(member, &event,
				  (struct work){ .letter = debt->letter, .attempt = attempts + 1 });
	if (result < 0)
		return result;
	debt->first = event.offset + 1;
	debt->count--;
	if (debt->count && debt->first > debt->last)
		warning("the group '%s' has lost %" PRIu64
			" unfinished events before offset %" PRIu64
			": they are no longer on the bus",
			group->name, debt->count, debt->last);
	if (debt->count == 0 || debt->first > debt->last)
		group_remove_debt(group, index);
	return 0;
}

static int revive(struct group *group)
{
	AUTO(tev_selector_free) tev_selector *selector = NULL;
	AUTO(log_close) struct log_cursor *cursor = NULL;
	int result = group_letter_selector(group, &selector);
	struct read_request request = READ_REQUEST(selector);

	request.from = group->state.revive_next;
	request.to = group->state.revive_last;
	if (result == 0)
		result = log_open(group->spool, &request, 0, &cursor);
	if (result != 0)
		return result;
	for (size_t count = 0; count < REVIVE_AT_ONCE; count++) {
		result = log_find(cursor);
		if (result <= 0)
			break;

		struct debt debt = { .count = 1, .letter = cursor->piece.event.offset };

		group->state.revive_next = debt.letter + 1;
		if (!span_to_unsigned(json_get(event_data(&cursor->piece.event), "offset"),
				      &debt.first))
			continue;
		debt.last = debt.first;
		BUFFER_PUSH(&group->debts, debt);
	}
	if (result == 0)
		group->state.revive_next = group->state.revive_last + 1;
	return result < 0 ? result : buffer_check(&group->debts);
}

/* A retry that lies further off than its delay means that the clock was set back. */
static int64_t time_until_due(const struct group *group, const struct debt *debt, int64_t now)
{
	struct group_options options = { UINT32_MAX, group->options.backoff };
	int64_t left = debt->due - now;

	return left <= 0 || left > group_backoff(&options, (unsigned)debt->attempts) ? 0 : left;
}

/* Frees the debts of the dead, and returns the index of the oldest that may be taken now, or -1. */
static ssize_t choose_debt(struct member *member)
{
	struct group *group = &member->group;
	int64_t now = clock_now(), soonest = SECOND;
	bool in_order = group->options.in_order, held = false;
	ssize_t chosen = -1, oldest = -1;

	for (size_t i = 0; i < group_debt_count(group); i++) {
		struct debt *debt = group_debt(group, i);

		if (debt->holder && !participant_is_alive(group->spool, debt->holder))
			debt->holder = 0;
		held |= debt->holder != 0;
		if (oldest < 0 || debt->first < group_debt(group, (size_t)oldest)->first)
			oldest = (ssize_t)i;

		int64_t left = debt->holder ? WATCH_HOLDERS : time_until_due(group, debt, now);

		if (left > 0)
			soonest = MIN(soonest, left);
		else if (chosen < 0 || debt->first < group_debt(group, (size_t)chosen)->first)
			chosen = (ssize_t)i;
	}
	member->look_again = deadline_after(soonest);
	return in_order && (held || chosen != oldest) ? -1 : chosen;
}

static int seek_log(struct member *member)
{
	uint64_t position = member->group.state.position;
	struct read_request request = READ_REQUEST(member->selector);
	struct log_cursor *log = member->log;

	if (log && !log->failure && log->cursor.position <= position &&
	    position - log->cursor.position <= READ_ON_MAX && log->request.from <= position + 1) {
		log->request.from = position + 1;
		return 0;
	}
	request.from = position + 1;
	request.follow = true;

	int result = log_open(member->group.spool, &request, 0, &member->log);

	if (result == 0)
		log_close(log);
	return result;
}

/* Pruning that was not forced took nothing that the group was owed, and is no news. */
static int next_new(struct member *member)
{
	struct log_cursor *log = member->log;

	log->admits = true;
	for (;;) {
		uint64_t position = MAX(member->group.state.position, log->cursor.position);
		int result = log_next(log);

		if (result != -EOVERFLOW || position + 1 < log->route.head.forced)
			return result;
	}
}

static int claim_new(struct member *member, unsigned wanted)
{
	struct group_state *state = &member->group.state;
	const struct work fresh = { .run = ++member->runs, .attempt = 1 };
	int result = seek_log(member);

	if (result < 0)
		return result;
	for (; wanted > 0 && member->lines.size < CLAIM_BYTES_MAX; wanted--) {
		result = next_new(member);
		if (result > 0 && add_work(member, &member->log->piece.event, fresh) < 0)
			return -ENOMEM;
		state->position = MAX(state->position, member->log->cursor.position);
		if (result <= 0)
			break;
	}
	if (member->log->paused)
		member->look_again = 0;
	member->owes_nothing = result == -EAGAIN && !member->log->paused;
	return result == -EAGAIN ? 0 : MIN(result, 0);
}

int member_claim(struct member *member, unsigned wanted)
{
	struct group *group = &member->group;
	size_t held = member_work_count(member);
	bool in_order = group->options.in_order;
	int result = 0;

	member->owes_nothing = false;
	if (group->state.revive_next <= group->state.revive_last &&
	    group_debt_count(group) < DEBTS_FULL)
		result = revive(group);

	ssize_t chosen = choose_debt(member);

	if (result < 0 || (in_order && held))
		return result;
	if (chosen >= 0) {
		member->look_again = 0;
		return retry(member, (size_t)chosen);
	}
	if (group_debt_count(group) >= (in_order ? 1 : DEBTS_FULL))
		return 0;

	result = claim_new(member, in_order ? 1 : wanted);
	member->owes_nothing &= group->debts.size == 0 && member->work.size == 0 &&
				group->state.revive_next > group->state.revive_last;
	return result;
}
