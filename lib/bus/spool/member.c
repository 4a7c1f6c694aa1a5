/* A member's work: holding it, giving it out, settling it, and keeping the group's state true. */
#include "bus/spool/member.h"
#include "model/selector.h"

struct member_cursor {
	struct cursor cursor;
	struct member *member;
	unsigned claim;
	bool follow;
};

int member_new(struct spool_participant *participant)
{
	struct member *member = malloc(sizeof(*member));

	if (!member)
		return fail_memory();
	*member = (struct member){ participant, GROUP_EMPTY };
	participant->member = member;

	struct read_request request = READ_REQUEST(NULL);
	int result = group_load(participant->spool, participant->name, &member->group);

	if (result == 0)
		result = selector_from_json(&member->selector, member->group.selection);
	if (result < 0)
		return result;
	participant->participant.handler_id = member->group.id;

	/* Placed beyond any offset, so that the first claim seeks; until then it serves for
	 * waiting. */
	request.from = INT64_MAX;
	return log_open(participant->spool, &request, 0, &member->log);
}

void member_free(struct member *member)
{
	if (!member)
		return;
	log_close(member->log);
	tev_selector_free(member->selector);
	group_release(&member->group);
	buffer_free(&member->work);
	buffer_free(&member->lines);
	free(member);
}

/* Drops what is settled. Work on either side of that no longer forms one run. */
static void compact_work(struct member *member)
{
	size_t kept = 0, given = 0;
	uint64_t split = 0, renamed = 0;

	for (size_t i = 0; i < member_work_count(member); i++) {
		struct work work = *member_work(member, i);

		if (work.settled) {
			split = work.run;
			renamed = ++member->runs;
			continue;
		}
		if (work.run && work.run == split)
			work.run = renamed;
		given += i < member->given;
		*member_work(member, kept++) = work;
	}
	member->work.size = kept * sizeof(struct work);
	member->given = given;
}

/* Locks the group, and takes this member's debts out of its state. */
static int begin(struct member *member)
{
	struct group *group = &member->group;
	int result = group_lock(group);

	if (result < 0)
		return result;
	if (group->state_lost)
		warning("the state of the group '%s' was lost, so it starts again from offset %llu",
			group->name, (unsigned long long)group->from);
	if (group->state.resets != member->resets || group->state_lost)
		member->work.size = member->given = 0;
	member->resets = group->state.resets;
	compact_work(member);
	for (size_t i = group_debt_count(group); i > 0; i--)
		if (group_debt(group, i - 1)->holder == member->participant->participant.id)
			group_remove_debt(group, i - 1);
	return 0;
}

/* Puts the work back in as debts of `holder` (0: nobody, and the attempt is not counted). */
static int end(struct member *member, uint64_t holder)
{
	struct group *group = &member->group;
	uint64_t run = 0;

	for (size_t i = 0; i < member_work_count(member) && !group->debts.failed; i++) {
		const struct work *work = member_work(member, i);
		const struct debt debt = {
			work->offset,
			work->offset,
			1,
			holder,
			work->attempt - (holder == 0),
			.letter = work->letter,
		};

		if (!work->settled && run && run == work->run) {
			group_debt(group, group_debt_count(group) - 1)->last = work->offset;
			group_debt(group, group_debt_count(group) - 1)->count++;
		} else if (!work->settled) {
			BUFFER_PUSH(&group->debts, debt);
		}
		run = work->settled ? 0 : work->run;
	}

	int result = group_save(group);

	group_unlock(group);
	return result;
}

int member_finish(struct member *member, bool gives_back)
{
	if (member->work.size == 0)
		return 0;

	int result = begin(member);

	if (result < 0)
		return result == -ENOENT ? 0 : result;
	return end(member, gives_back ? 0 : member->participant->participant.id);
}

static struct work *find_work(struct member *member, uint64_t offset)
{
	size_t given = member->given;

	/* Claimed work mostly has one offset after another. */
	size_t guess = given ? (size_t)(offset - member_work(member, 0)->offset) : 0;

	for (size_t i = 0; i < given; i++) {
		struct work *work = member_work(member, guess < given ? (guess + i) % given : i);

		if (work->offset == offset && !work->settled)
			return work;
	}
	return NULL;
}

bool member_holds(struct member *member, uint64_t offset)
{
	return find_work(member, offset);
}

static int settle_failure(struct member *member, uint64_t offset, const char *reason)
{
	int result = begin(member);

	if (result < 0)
		return result;

	struct work *work = find_work(member, offset);

	result = work ? member_fail(member, work, reason) : 0;
	if (result < 0 || !work) {
		group_unlock(&member->group);
		return result;
	}
	work->settled = true;
	result = end(member, member->participant->participant.id);
	work->settled = result == 0;
	return result;
}

int member_settle(struct member *member, const struct receipt *receipt, enum outcome outcome,
		  const char *reason)
{
	struct work *work = find_work(member, receipt->offset);

	if (!work)
		return 0;
	if (outcome != OUTCOME_DONE)
		return settle_failure(member, receipt->offset, reason);
	work->settled = true;
	if (!work->awaited)
		return 0;

	/* Saved first: who has waited may look at the group next. */
	int result = member_finish(member, false);

	watch_tell(member->group.spool, receipt->offset, member->group.id, OUTCOME_DONE, NULL);
	return result;
}

static int claim(struct member *member, unsigned wanted)
{
	int result = begin(member);
	struct error cause;

	if (result < 0)
		return result;

	size_t held = member->work.size;

	if (member->lines.capacity > 2 * MIB)
		buffer_free(&member->lines);
	buffer_clear(&member->lines);
	result = member_claim(member, wanted);
	if (result < 0)
		error_save(&cause);

	int saved = end(member, member->participant->participant.id);

	if (saved < 0) {
		member->work.size = held;
		return saved;
	}
	if (result < 0)
		error_restore(&cause);
	return result;
}

static int next(struct cursor *base, tev_event *event)
{
	struct member_cursor *cursor = (struct member_cursor *)base;
	struct member *member = cursor->member;
	int result = member->given < member_work_count(member) ? 0 : claim(member, cursor->claim);

	base->position = member->group.state.position;
	if (result < 0)
		return result;
	if (member->given == member_work_count(member))
		return member->owes_nothing && !cursor->follow ? 0 : -EAGAIN;

	const struct work *work = member_work(member, member->given++);

	event_from_line(event, (struct span){ member->lines.data + work->start, work->size });
	event->attempt = work->attempt;
	event->awaited = work->awaited;
	return 1;
}

static int prepare_wait(struct cursor *base, struct wake *wake)
{
	struct member *member = ((struct member_cursor *)base)->member;
	int result = log_prepare_wait(member->log, &member->participant->participant, wake);

	wake->deadline = MIN(wake->deadline, member->look_again);
	return result;
}

static void close_cursor(struct cursor *cursor)
{
	free(cursor);
}

int member_read(const struct read_request *request, struct cursor **opened)
{
	static const struct cursor_ops ops = { next, prepare_wait, close_cursor };
	struct member_cursor *cursor = malloc(sizeof(*cursor));

	if (!cursor)
		return fail_memory();
	*cursor = (struct member_cursor){
		{ &ops },
		participant_of(request->participant)->member,
		MIN(MAX(request->claim, 1), 1024),
		request->follow,
	};
	*opened = &cursor->cursor;
	return 0;
}
