/* Sleeping on descriptors, a deadline and signals. Signals ring a descriptor, so none is lost. */
#include <signal.h>
#include <stdatomic.h>
#include <sys/eventfd.h>

#include "base/error.h"
#include "cli/signals.h"
#include "read/waits.h"

/* timeout(1) and supervisors signal both a process and its group, which is one request. */
#define SAME_REQUEST (200 * MILLISECOND)

static int bell = -1;
static atomic_bool received[NSIG];
static int64_t stopping_since;

void waits_release(struct waits *waits)
{
	buffer_free(&waits->fds);
}

void waits_add(struct waits *waits, int fd, short events)
{
	struct pollfd wanted = { .fd = fd, .events = events };

	BUFFER_PUSH(&waits->fds, wanted);
}

short waits_sleep(struct waits *waits)
{
	waits_add(waits, bell, POLLIN);
	if (waits->fds.failed)
		waits_until(waits, deadline_after(10 * MILLISECOND));

	struct pollfd *fds = BUFFER_ITEMS(&waits->fds, struct pollfd);
	size_t count = BUFFER_COUNT(&waits->fds, struct pollfd);
	struct timespec timeout;
	eventfd_t rings;

	if (stopping_since)
		ppoll(fds, count, deadline_timespec(waits->deadline, &timeout), NULL);
	else
		cli_poll(fds, count, waits->deadline);
	if (count > 0 && fds[count - 1].fd == bell && fds[count - 1].revents)
		eventfd_read(bell, &rings);

	buffer_clear(&waits->fds);
	waits->deadline = NEVER;
	return (short)(count > 0 ? fds[0].revents : 0);
}

static void ring(int number)
{
	int saved = errno;

	received[number] = true;
	eventfd_write(bell, 1);
	errno = saved;
}

static int catch_signal(int number, int flags)
{
	struct sigaction action = { .sa_handler = ring, .sa_flags = flags | SA_RESTART };
	sigset_t only;

	if (bell < 0 && (bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
		return fail_errno("cannot make a descriptor to wait on");

	sigemptyset(&only);
	sigaddset(&only, number);
	sigaction(number, &action, NULL);
	pthread_sigmask(SIG_UNBLOCK, &only, NULL);
	return 0;
}

int waits_catch_signal(int number)
{
	return catch_signal(number, SA_NOCLDSTOP);
}

bool waits_take_signal(int number)
{
	return atomic_exchange(&received[number], false);
}

bool waits_stop_repeated(void)
{
	int number = cli_stopping();

	if (!number)
		return false;

	bool repeated = stopping_since && waits_take_signal(number);

	if (!stopping_since)
		stopping_since = clock_monotonic();
	else if (!repeated || clock_monotonic() - stopping_since > SAME_REQUEST)
		return repeated;

	/* Caught only once, so that yet another ends even a process that is stuck in a write. */
	catch_signal(number, (int)SA_RESETHAND);
	return false;
}
