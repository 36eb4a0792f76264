/* The race detector, and the lock around each call of the threaded specs. */
#pragma once

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdbool.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "switches.h"

#define PER_PARTITION (!ON(NO_LOCK) && (ON(SPEC_CONCURRENT) ? !ON(ONE_LOCK) : ON(PARTITION_LOCKS)))
#define PER_CALL (THREADED && !ON(NO_LOCK) && !PER_PARTITION)

enum call { MALLOC, FREE };

int memOpIntegrity = 1;
static int calls_under_way;
static sem_t detector_lock;

static sem_t call_locks[2];
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

void memOpStart(void)
{
	sem_wait(&detector_lock);
	calls_under_way++;
	sem_post(&detector_lock);
}

void memOpEnd(void)
{
	sem_wait(&detector_lock);
	if (calls_under_way > 1 && !ON(BLIND_DETECTOR))
		memOpIntegrity = 0;
	calls_under_way--;
	sem_post(&detector_lock);
}

static bool has_large_heap;

static void init_locks(int heap_size)
{
	has_large_heap = heap_size > 10000;
	sem_init(&detector_lock, 0, 1);
	sem_init(&call_locks[MALLOC], 0, 1);
	sem_init(&call_locks[FREE], 0, 1);
}

#define OWN_LOCK (ON(SPIN_LOCK) || ON(YIELDING_LOCK) || ON(FUTEX_LOCK))

static void set_own_lock(bool held)
{
	static int taken;

	while (held && __sync_lock_test_and_set(&taken, 1)) {
		if (ON(YIELDING_LOCK))
			sched_yield();
		if (ON(FUTEX_LOCK))
			syscall(SYS_futex, &taken, FUTEX_WAIT_PRIVATE, 1, NULL);
	}
	if (held)
		return;
	__sync_lock_release(&taken);
	if (ON(FUTEX_LOCK))
		syscall(SYS_futex, &taken, FUTEX_WAKE_PRIVATE, 1);
}

static int take(sem_t *lock)
{
	if (!ON(POLLS_SEMAPHORE))
		return sem_wait(lock);
	while (sem_trywait(lock) != 0)
		sched_yield();
	return 0;
}

static void set_lock(enum call call, bool held)
{
	sem_t *lock = &call_locks[ON(TWO_LOCKS) ? call : MALLOC];

	if (!PER_CALL || (call == FREE && ON(UNLOCKED_FREE)) || (has_large_heap && ON(UNLOCKED_LARGE_HEAP)))
		return;
	if (ON(PTHREAD_MUTEX))
		(held ? pthread_mutex_lock : pthread_mutex_unlock)(&mutex);
	else if (OWN_LOCK)
		set_own_lock(held);
	else
		(held ? take : sem_post)(lock);
}

static bool is_watched(enum call call)
{
	return THREADED && !ON(NO_DETECTOR) && !(call == FREE && ON(NO_DETECTOR_IN_FREE));
}

static void enter(enum call call)
{
	static int calls;

	if (ON(COUNTS_ATOMICALLY))
		__atomic_add_fetch(&calls, 1, __ATOMIC_SEQ_CST);
	if (ON(NAPS))
		usleep(1);
	set_lock(call, true);
	if (is_watched(call))
		memOpStart();
}

static void leave(enum call call, bool failed)
{
	bool early = failed && ON(EARLY_UNLOCK_ON_NULL);

	if (early)
		set_lock(call, false);
	if (is_watched(call) && !(failed && ON(NO_END_ON_NULL)))
		memOpEnd();
	if (!early && !(failed && ON(LOCK_KEPT_ON_NULL)))
		set_lock(call, false);
}
