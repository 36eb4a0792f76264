/* libc's memory functions. Each makes the syscalls that glibc's would, so that a log is the same as under ptrace. */
#include "interposer.h"
#include <dlfcn.h>
#include <pthread.h>
#include <sched.h>
#include <stdarg.h>
#include <unistd.h>

/* glibc's copy of the break, which is null until it is first read. */
extern void *__curbrk;

static long with_errno(long result)
{
	if (!FAILED(result))
		return result;
	errno = (int)-result;
	return -1;
}

static int set_break(word to)
{
	__curbrk = (void *)serve(SYS_brk, ARGUMENTS(to));
	return (int)with_errno((word)__curbrk < to ? -ENOMEM : 0);
}

EXPORTED int brk(void *to)
{
	return set_break((word)to);
}

EXPORTED void *sbrk(intptr_t by)
{
	if (!__curbrk)
		__curbrk = (void *)serve(SYS_brk, ARGUMENTS([5] = by > 0 ? BREAK_STAYS_UNSEEN : 0));
	word old = (word)__curbrk;
	bool wraps = by > 0 ? old + (word)by < old : old < -(word)by;

	if (wraps)
		return (void *)with_errno(-ENOMEM);
	return by && set_break(old + (word)by) ? (void *)-1 : (void *)old;
}

EXPORTED void *mmap(void *at, size_t length, int protection, int flags, int fd, off_t offset)
{
	if (offset % SPEC_PAGE)
		return (void *)with_errno(-EINVAL);
	const word *arguments = ARGUMENTS((word)at, length, (unsigned)protection, (unsigned)flags, (unsigned)fd, offset);

	return (void *)with_errno(serve(SYS_mmap, arguments));
}

EXPORTED int munmap(void *at, size_t length)
{
	return (int)with_errno(serve(SYS_munmap, ARGUMENTS((word)at, length)));
}

EXPORTED void *mremap(void *at, size_t length, size_t new_length, int flags, ...)
{
	word target = 0;
	va_list rest;

	va_start(rest, flags);
	if (flags & MREMAP_FIXED)
		target = va_arg(rest, word);
	va_end(rest);
	return (void *)with_errno(serve(SYS_mremap, ARGUMENTS((word)at, length, new_length, (unsigned)flags, target)));
}

EXPORTED int madvise(void *at, size_t length, int advice)
{
	return (int)with_errno(serve(SYS_madvise, ARGUMENTS((word)at, length, (unsigned)advice)));
}

EXPORTED int mprotect(void *at, size_t length, int protection)
{
	return (int)with_errno(serve(SYS_mprotect, ARGUMENTS((word)at, length, (unsigned)protection)));
}

EXPORTED extern __typeof__(mmap64) mmap64 __attribute__((alias("mmap")));
EXPORTED extern __typeof__(sbrk) __sbrk __attribute__((alias("sbrk"), nothrow, leaf));

EXPORTED long syscall(long number, ...)
{
	word a[6];
	va_list rest;

	va_start(rest, number);
	for (int index = 0; index < 6; index++)
		a[index] = va_arg(rest, word);
	va_end(rest);
	if (is_memory_syscall(number))
		return with_errno(serve(number, a));
	return with_errno(raw_syscall6(number, a[0], a[1], a[2], a[3], a[4], a[5]));
}

/* A thread cannot be started from a signal handler, so it is counted here and the filter lets it through. */
EXPORTED int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*start)(void *), void *argument)
{
	if (is_batch)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	__typeof__(pthread_create) *real = dlsym(RTLD_NEXT, "pthread_create");

	ask(MESSAGE_SYSCALL, SYS_clone, ARGUMENTS(CLONE_VM | CLONE_THREAD));
	int error = real(thread, attributes, start, argument);

	if (error)
		ask(MESSAGE_NOT_STARTED, -error, ARGUMENTS(0));
	return error;
}
