/*
 * libc's ways to take a semaphore, each of which also tells when it finds one
 * taken. A thread that waits without that has met another kind of lock.
 */
#define _GNU_SOURCE
#include "recorder.h"
#include <dlfcn.h>
#include <semaphore.h>
#include <time.h>

static void *next(void **known, const char *name)
{
	if (!*known)
		*known = dlsym(RTLD_NEXT, name);
	return *known;
}

#define LIBC(name)                                        \
	({                                                \
		static void *known;                       \
		(__typeof__(&name))next(&known, #name);   \
	})

/* Passes on whether the semaphore could be had. */
static bool note(bool is_available)
{
	static bool told;

	if (!is_available && !told && has_ring && FLAG(SCHEDULED)) {
		told = true;
		emit(RECORD_SEMAPHORE_TAKEN, 0, 0, 0, 0);
	}
	return is_available;
}

int sem_trywait(sem_t *semaphore)
{
	return note(LIBC(sem_trywait)(semaphore) == 0) ? 0 : -1;
}

int sem_wait(sem_t *semaphore)
{
	return sem_trywait(semaphore) == 0 ? 0 : LIBC(sem_wait)(semaphore);
}

int sem_timedwait(sem_t *semaphore, const struct timespec *until)
{
	return sem_trywait(semaphore) == 0 ? 0 : LIBC(sem_timedwait)(semaphore, until);
}

#if __GLIBC_PREREQ(2, 30)
int sem_clockwait(sem_t *semaphore, clockid_t clock, const struct timespec *until)
{
	return sem_trywait(semaphore) == 0 ? 0 : LIBC(sem_clockwait)(semaphore, clock, until);
}
#endif

int sem_getvalue(sem_t *semaphore, int *value)
{
	int failed = LIBC(sem_getvalue)(semaphore, value);

	note(failed || *value > 0);
	return failed;
}
