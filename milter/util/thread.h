/* Threads that take no signals: those are the program's, and must interrupt no call of a thread. */
#ifndef UTIL_THREAD_H
#define UTIL_THREAD_H

#include <pthread.h>

/* Returns an errno. A `stack_size` of 0 is the default. */
int thread_start(pthread_t *thread, size_t stack_size, void *(*run)(void *), void *argument);

#endif
