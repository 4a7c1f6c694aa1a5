/* A claim is answered on its delivery's reply subject, in JetStream's words: +ACK, -NAK, +WPI. */
#include "bus/nats/claims.h"

#include <inttypes.h>
#include <stdio.h>

#include "bus/nats/state.h"

void claims_init(struct claims *claims, struct jet *jet)
{
	*claims = (struct claims){ .jet = jet, .lock = PTHREAD_MUTEX_INITIALIZER };
}

static size_t held_count(const struct claims *claims)
{
	return BUFFER_COUNT(&claims->held, struct claim);
}

static struct claim *held_at(const struct claims *claims, size_t index)
{
	return BUFFER_ITEMS(&claims->held, struct claim) + index;
}

static int answer(struct claims *claims, const struct claim *claim, const char *words)
{
	return jet_send(claims->jet, natsMsg_GetReply(claim->delivery.message), span_of(words),
			NULL, 0);
}

static void forget_all(struct claims *claims)
{
	pthread_mutex_lock(&claims->lock);
	for (size_t i = 0; i < held_count(claims); i++)
		natsMsg_Destroy(held_at(claims, i)->delivery.message);
	buffer_free(&claims->held);
	pthread_mutex_unlock(&claims->lock);
}

void claims_release(struct claims *claims)
{
	forget_all(claims);
	for (size_t queue = 0; queue < QUEUE_COUNT; queue++)
		buffer_free(&claims->last_acknowledged[queue]);
}

int claims_add(struct claims *claims, const struct claim *claim)
{
	pthread_mutex_lock(&claims->lock);
	BUFFER_PUSH(&claims->held, *claim);

	int result = buffer_check(&claims->held);

	pthread_mutex_unlock(&claims->lock);
	if (result < 0)
		natsMsg_Destroy(claim->delivery.message);
	return result;
}

/* Claims are given in order of arrival, so those that are not lie at the end. */
bool claims_give_next(struct claims *claims, struct claim *claim)
{
	pthread_mutex_lock(&claims->lock);
	size_t index = 0;

	while (index < held_count(claims) && held_at(claims, index)->given)
		index++;

	bool found = index < held_count(claims);

	if (found) {
		held_at(claims, index)->given = true;
		*claim = *held_at(claims, index);
	}
	pthread_mutex_unlock(&claims->lock);
	return found;
}

bool claims_find_given(struct claims *claims, uint64_t offset, struct claim *claim)
{
	bool found = false;

	pthread_mutex_lock(&claims->lock);
	for (size_t i = 0; i < held_count(claims) && !found; i++) {
		*claim = *held_at(claims, i);
		found = claim->given && claim->offset == offset;
	}
	pthread_mutex_unlock(&claims->lock);
	return found;
}

void claims_renew(struct claims *claims, struct mailbox *inbox)
{
	AUTO_BUFFER struct buffer unread = {};

	pthread_mutex_lock(&claims->lock);
	mailbox_copy_replies(inbox, &unread);
	for (size_t at = 0; at < unread.size; at += strlen(unread.data + at) + 1)
		jet_send(claims->jet, unread.data + at, SPAN("+WPI"), NULL, 0);
	for (size_t i = 0; i < held_count(claims); i++)
		answer(claims, held_at(claims, i), "+WPI");
	pthread_mutex_unlock(&claims->lock);
}

/* It is forgotten first, since a renewal that came after the answer would undo a delay. */
static int end_claim(struct claims *claims, const struct claim *claim, const char *words)
{
	pthread_mutex_lock(&claims->lock);
	for (size_t i = 0; i < held_count(claims); i++) {
		if (held_at(claims, i)->delivery.message != claim->delivery.message)
			continue;
		claims->held.size -= sizeof(*claim);
		memmove(held_at(claims, i), held_at(claims, i + 1),
			claims->held.size - i * sizeof(*claim));
		break;
	}
	pthread_mutex_unlock(&claims->lock);

	int result = answer(claims, claim, words);

	natsMsg_Destroy(claim->delivery.message);
	return result;
}

int claims_acknowledge(struct claims *claims, const struct claim *claim)
{
	struct buffer *last = &claims->last_acknowledged[claim->queue];

	buffer_clear(last);
	buffer_append_text(last, natsMsg_GetReply(claim->delivery.message));
	return end_claim(claims, claim, "+ACK");
}

int claims_postpone(struct claims *claims, const struct claim *claim, int64_t delay)
{
	char words[48] = "-NAK";

	if (delay > 0)
		snprintf(words, sizeof(words), "-NAK {\"delay\":%" PRId64 "}", delay * 1000);
	return end_claim(claims, claim, words);
}

/* A consumer takes answers in order, so it is enough to repeat the last one as a request. */
int claims_confirm(struct claims *claims, int64_t patience)
{
	int result = 0;

	for (size_t queue = 0; queue < QUEUE_COUNT; queue++) {
		struct buffer *last = &claims->last_acknowledged[queue];
		struct call call = { buffer_text(last), SPAN("+ACK"), .patience = patience };

		if (result == 0 && *call.subject)
			result = jet_call(claims->jet, &call, NULL);
		buffer_clear(last);
	}
	return result;
}

/* The list of returned deliveries has one of these numbers for each. */
static uint64_t tag_of(const struct claim *claim)
{
	return claim->delivery.sequence * QUEUE_COUNT + claim->queue;
}

static void returned_key(uint64_t consumer_hash, char key[64])
{
	snprintf(key, 64, "returned.%" PRIu64 ".list", consumer_hash);
}

int claims_load_returned(struct jet *jet, uint64_t consumer_hash, struct buffer *returned)
{
	char key[64];

	returned_key(consumer_hash, key);
	return state_get_json(jet, key, returned);
}

unsigned claim_attempt(const struct claim *claim, struct span returned)
{
	uint64_t count = claim->delivery.count, tag;

	JSON_EACH_ELEMENT (item, returned) {
		if (count <= 1)
			break;
		count -= span_to_unsigned(item.value, &tag) && tag == tag_of(claim);
	}
	return (unsigned)MIN(count, UINT32_MAX);
}

struct returning {
	const struct claims *claims;
	struct consumer_state states[QUEUE_COUNT];
};

static int add_returned(struct span old, struct buffer *new, void *userdata)
{
	const struct returning *returning = userdata;
	uint64_t tag;

	buffer_append_byte(new, '[');
	JSON_EACH_ELEMENT (item, old) {
		if (span_to_unsigned(item.value, &tag) &&
		    tag / QUEUE_COUNT > returning->states[tag % QUEUE_COUNT].finished)
			json_put(new, NULL, item.value);
	}
	for (size_t i = 0; i < held_count(returning->claims); i++)
		json_put_unsigned(new, NULL, tag_of(held_at(returning->claims, i)));
	buffer_append_byte(new, ']');
	return 1;
}

/* Only the owner's thread changes what is held, so it may read that without the lock. */
int claims_return(struct claims *claims, uint64_t consumer_hash,
		  const struct consumer consumers[QUEUE_COUNT])
{
	struct returning returning = { claims };
	char key[64];
	int result = 0;

	/* Asking also makes a consumer drop our pulls, which would get them straight back. */
	for (size_t queue = 0; queue < QUEUE_COUNT && result == 0; queue++)
		result = consumer_describe(claims->jet, &consumers[queue], JET_BRIEFLY,
					   &returning.states[queue]);
	returned_key(consumer_hash, key);
	if (result == 0 && held_count(claims) > 0)
		result = state_update(claims->jet, key, add_returned, &returning);
	while (result >= 0 && held_count(claims) > 0) {
		struct claim claim = *held_at(claims, 0);

		result = claims_postpone(claims, &claim, 0);
	}
	forget_all(claims);
	return MIN(result, 0);
}
