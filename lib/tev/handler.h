/*
 * Callback handlers. Part of <tev.h>: include that.
 *
 * A handler runs a reader on a thread of its own, with signals blocked, and calls back for each
 * event in order. So no handler holds up another, or a publisher. The reader says which events come
 * and whether they count as handled: one that only watches makes the handler a monitor. Failures
 * go to the receiver of warnings. Any thread may call these functions, a handler's callback
 * included; the receiver of warnings may not.
 */
#pragma once

typedef struct tev_handler tev_handler;

/*
 * The event lasts for the call. What the callback publishes names it as a cause. Returns 0, or a
 * negative errno if it failed: the thread's error, if the call left one, then says why.
 */
typedef int (*tev_handler_callback)(const tev_event *event, void *userdata);

/* For a callback: `return tev_handler_fail("no such host")` fails with that reason. */
int tev_handler_fail(const char *reason);

/*
 * Starts handling the new events that match a pattern and a filter, which may be NULL. `*handler`
 * is set before the first call. The caller frees it, before the bus.
 */
int tev_handler_add(tev_handler **handler, tev_bus *bus, const char *pattern, const char *filter,
		    tev_handler_callback callback, void *userdata);

/*
 * The same for replies to the session that a publisher on this bus has opened without asking for
 * any. From now on its events ask for them.
 */
int tev_handler_add_for_replies(tev_handler **handler, tev_bus *bus, tev_publisher *publisher,
				tev_handler_callback callback, void *userdata);

/* Makes a handler that does nothing until it is given a reader. */
int tev_handler_new(tev_handler **handler, tev_handler_callback callback, void *userdata);

/*
 * The same for a handler per session, which skips events that are in none. Each session has its own
 * `*state`, which starts as NULL. The last call for a session has an event with a `kind`: "close",
 * or "error", also if its publisher dies or the handler stops first.
 */
typedef int (*tev_session_callback)(const tev_event *event, void **state, void *userdata);
int tev_handler_new_per_session(tev_handler **handler, tev_session_callback callback,
				void *userdata);

/*
 * Stops it, and waits for calls in progress to return. Events that it has not reached are not
 * handled: to finish them first, set no reader and wait. From its own callback, that call's event
 * is done whatever it returns, and open sessions get their last calls after it has.
 */
void tev_handler_free(tev_handler *handler);

/*
 * Starts a reader that has been set up, and owns it from here on, even if that fails. It takes over
 * at the present from an earlier one, which is first read to there, so that no event is lost or
 * repeated. NULL only ends the earlier one. A blocked handler runs again.
 */
int tev_handler_set_reader(tev_handler *handler, tev_reader *reader);

/*
 * A handler is blocked, and stops counting, after so many failures in a row (at first 10; 0 is
 * never), or when one call lasts this long (at first a minute; TEV_FOREVER is never). Such a call
 * may still be running when a new reader brings the next.
 */
void tev_handler_set_failure_limit(tev_handler *handler, unsigned failures);
void tev_handler_set_time_limit(tev_handler *handler, int64_t duration_us);

/*
 * Waits until it has no reader left to run. Returns 0 if the last came to its end, -ECANCELED if
 * the handler is blocked, whatever else ended the reader, or -ETIMEDOUT while it runs, which is at
 * once for its own callback.
 */
int tev_handler_wait(tev_handler *handler, int64_t timeout_us);

/*
 * Makes the reply to a request, with empty data, for the caller to fill, post and free. Returns 1,
 * or 0 and no event if the request asks for none.
 */
int tev_event_new_reply(tev_event **reply, const tev_event *request);
