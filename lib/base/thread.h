/* The library's own threads. */
#pragma once

#include <pthread.h>

/* Starts one with every signal blocked, so that signals go on reaching the program's threads. */
int thread_start(pthread_t *thread, void *(*run)(void *argument), void *argument);
