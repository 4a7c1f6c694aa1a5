/* Threads for what would hold up the loop: locks, syncs, searches. They start as they are needed.
 */
#pragma once

#include <pthread.h>
#include <sys/queue.h>

#include "serve/loop.h"

/* So many persistent publishers can share one sync. */
#define WORKERS_MAX 64

struct job {
	void (*run)(struct job *job);	 /* on a worker */
	void (*finish)(struct job *job); /* then on the loop */
	STAILQ_ENTRY(job) queue;
};

STAILQ_HEAD(job_queue, job);

struct workers {
	int bell;
	struct event *ringing;

	pthread_mutex_t lock;
	pthread_cond_t work;
	struct job_queue waiting, finished;
	size_t waiting_count, idle, count;
	bool stopping;
	pthread_t threads[WORKERS_MAX];
};

int workers_start(struct workers *workers, struct event_base *base);
void workers_add(struct workers *workers, struct job *job);

/* No job may be under way. */
void workers_stop(struct workers *workers);
