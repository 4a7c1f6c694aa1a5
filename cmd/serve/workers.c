#include <sys/eventfd.h>

#include "base/error.h"
#include "base/thread.h"
#include "serve/workers.h"

/* With the lock held. */
static void run_next(struct workers *workers)
{
	struct job *job = STAILQ_FIRST(&workers->waiting);

	STAILQ_REMOVE_HEAD(&workers->waiting, queue);
	workers->waiting_count--;
	pthread_mutex_unlock(&workers->lock);
	job->run(job);
	pthread_mutex_lock(&workers->lock);
	STAILQ_INSERT_TAIL(&workers->finished, job, queue);
	pthread_mutex_unlock(&workers->lock);
	eventfd_write(workers->bell, 1);
	pthread_mutex_lock(&workers->lock);
}

static void *work(void *userdata)
{
	struct workers *workers = userdata;

	pthread_mutex_lock(&workers->lock);
	while (!workers->stopping) {
		if (workers->waiting_count > 0) {
			run_next(workers);
			continue;
		}
		workers->idle++;
		pthread_cond_wait(&workers->work, &workers->lock);
		workers->idle--;
	}
	pthread_mutex_unlock(&workers->lock);
	return NULL;
}

static void finish_jobs(evutil_socket_t fd, short events UNUSED, void *userdata)
{
	struct workers *workers = userdata;
	struct job_queue finished = STAILQ_HEAD_INITIALIZER(finished);

	eventfd_read(fd, &(eventfd_t){ 0 });
	pthread_mutex_lock(&workers->lock);
	STAILQ_CONCAT(&finished, &workers->finished);
	pthread_mutex_unlock(&workers->lock);
	for (struct job *job = STAILQ_FIRST(&finished), *next; job; job = next) {
		next = STAILQ_NEXT(job, queue);
		job->finish(job);
	}
}

int workers_start(struct workers *workers, struct event_base *base)
{
	*workers = (struct workers){
		.bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK),
		.lock = PTHREAD_MUTEX_INITIALIZER,
		.work = PTHREAD_COND_INITIALIZER,
		.waiting = STAILQ_HEAD_INITIALIZER(workers->waiting),
		.finished = STAILQ_HEAD_INITIALIZER(workers->finished),
	};
	if (workers->bell < 0)
		return fail_errno("cannot make a descriptor to wait on");
	workers->ringing =
		event_new(base, workers->bell, EV_READ | EV_PERSIST, finish_jobs, workers);
	if (workers->ringing)
		return event_add(workers->ringing, NULL) < 0 ? fail_memory() : 0;
	close_fd(&workers->bell);
	return fail_memory();
}

void workers_add(struct workers *workers, struct job *job)
{
	pthread_mutex_lock(&workers->lock);
	STAILQ_INSERT_TAIL(&workers->waiting, job, queue);
	if (++workers->waiting_count > workers->idle && workers->count < WORKERS_MAX &&
	    thread_start(&workers->threads[workers->count], work, workers) == 0)
		workers->count++;

	/* Where no thread can be had, slowly is better than never. */
	if (workers->count == 0)
		run_next(workers);
	pthread_mutex_unlock(&workers->lock);
	pthread_cond_signal(&workers->work);
}

void workers_stop(struct workers *workers)
{
	if (!workers->ringing)
		return;
	pthread_mutex_lock(&workers->lock);
	workers->stopping = true;
	pthread_cond_broadcast(&workers->work);
	pthread_mutex_unlock(&workers->lock);
	for (size_t i = 0; i < workers->count; i++)
		pthread_join(workers->threads[i], NULL);
	event_free(TAKE(workers->ringing));
	close_fd(&workers->bell);
}
