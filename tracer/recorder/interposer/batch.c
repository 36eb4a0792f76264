/*
 * Runs many sequences in one process, each from the state in which the library was loaded.
 *
 * A sequence that does something whose effects could not be undone, or not be foreseen, is given up. The checker then
 * runs it in a process of its own.
 */
#include "interposer.h"
#include <linux/futex.h>
#include <pthread.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

/* What an earlier sequence left on this much of the stack is cleared. */
#define STACK_CLEARED (16 << 10)
#define HEAP_CLEARED (512ul << 10)
/* A call has stalled once it has used its sequence's patience, and this much for each byte that it may touch. */
#define NANOSECONDS_A_BYTE 10
#define MOST_BYTES (1 << 22)
#define TICK_MICROSECONDS 1000
#define LONGEST_NAP_NANOSECONDS 100000

static void *loop[5];
static bool is_running, has_stalled;
static word sequences_begun, patience;

void end_sequence(enum sequence_end end, word detail)
{
	/* While the library loads, there is no state to go back to. */
	while (!is_running)
		GATE(SYS_exit_group, 1);
	is_running = false;
	has_stalled = end == SEQUENCE_END_STALLED;
	/* The checker is not reading, so a full ring stays full. */
	if (RING[WORD_HEAD] < SLOTS) {
		word printed = raw_syscall(SYS_lseek, STDOUT_FILENO, 0, SEEK_CUR);
		word complained = raw_syscall(SYS_lseek, STDERR_FILENO, 0, SEEK_CUR);

		ring_write(RING, RECORD_SEQUENCE_ENDED, end, detail, printed, complained, RING[WORD_QUERY], 0, 0);
	}
	__builtin_longjmp(loop, 1);
}

static bool is_nap(const struct timespec *length)
{
	return !length->tv_sec && (word)length->tv_nsec <= LONGEST_NAP_NANOSECONDS;
}

long serve_in_batch(long number, const word arguments[6])
{
	switch (number) {
	case SYS_brk:
		return serve_pages(SERVED_BRK, arguments);
	case SYS_mmap:
		return serve_pages(SERVED_MMAP, arguments);
	case SYS_munmap:
		return serve_pages(SERVED_MUNMAP, arguments);
	case SYS_exit_group:
		end_sequence(SEQUENCE_END_EXITED, arguments[0] & 0xff);
	/* These two are abort(). The program can have no handler, since sigaction is not served. */
	case SYS_rt_sigprocmask:
		if (arguments[0] == SIG_UNBLOCK && !arguments[2])
			return 0;
		break;
	case SYS_tgkill:
		if ((int)arguments[0] == raw_syscall(SYS_getpid, 0, 0, 0) && (int)arguments[2] == SIGABRT)
			crash(SIGABRT, NULL, NULL);
		break;
	/* perror() then writes to standard error itself. */
	case SYS_dup:
		if ((int)arguments[0] == STDERR_FILENO)
			return -EMFILE;
		break;
	/* A nap lets other threads run, and there is none. */
	case SYS_clock_nanosleep:
		if (!arguments[1] && is_nap((const struct timespec *)arguments[2]))
			return 0;
		break;
	/* No other thread is there to wake. */
	case SYS_futex:
		if ((int)arguments[1] == FUTEX_WAKE_PRIVATE)
			return 0;
		break;
	}
	end_sequence(SEQUENCE_END_UNUSUAL, 0);
}

/* The interposer's own state is not restored, so its work is never cut short. */
static bool is_own_code(const ucontext_t *context)
{
	extern __attribute__((visibility("hidden"))) const char __ehdr_start[], __etext[];

	return within((struct range){ (word)__ehdr_start, (word)__etext }, instruction_pointer(context));
}

HANDLER static void on_tick(int signal, siginfo_t *about, void *context)
{
	static word last_place, since;
	word place = sequences_begun * SLOTS + RING[WORD_HEAD];
	word bytes = RING[WORD_CALL_BYTES] < MOST_BYTES ? RING[WORD_CALL_BYTES] : MOST_BYTES;
	struct timespec used;

	(void)signal;
	(void)about;
	GATE(SYS_clock_gettime, CLOCK_THREAD_CPUTIME_ID, (word)&used);
	word now = (word)used.tv_sec * 1000000000 + (word)used.tv_nsec;

	/* The next tick may have interrupted this one, so `since` can be later than `now`. */
	if (place != last_place || !is_running) {
		last_place = place;
		since = now;
	} else if (now > since + patience + bytes * NANOSECONDS_A_BYTE && !is_own_code(context)) {
		end_sequence(SEQUENCE_END_STALLED, 0);
	}
}

static _Noreturn void give_up(void)
{
	end_sequence(SEQUENCE_END_UNUSUAL, 0);
}

static __attribute__((noinline)) void clear_stack(void)
{
	char below[STACK_CLEARED];

	zero_bytes((word)below, sizeof(below));
}

/* Most sequences use only its start, which is cheaper to clear than to fault in again. */
static void clear_supplied_heap(void)
{
	const struct supply *supply = &SETTINGS->supply;
	word cleared = supply->limit < HEAP_CLEARED ? supply->limit : HEAP_CLEARED;

	if (!supply->start)
		return;
	zero_bytes(supply->start - host_page, host_page + cleared);
	GATE(SYS_madvise, supply->start + cleared, supply->limit - cleared, MADV_DONTNEED);
}

/* A sequence's steps follow a heading: its length, the request that is to fail, and its patience in nanoseconds. */
static __attribute__((noinline)) void run_one(sequence_runner run, const struct step *heading)
{
	if (__builtin_setjmp(loop))
		return;
	restore_snapshot();
	reset_pages(heading->b);
	clear_supplied_heap();
	clear_stack();
	RING[WORD_QUERY] = 0;
	sequences_begun++;
	patience = heading->c;
	is_running = true;
	run(heading + 1, heading->a);
	end_sequence(SEQUENCE_END_EXITED, 0);
}

bool start_batches(void)
{
	handle(SIGPROF, on_tick);
	return !pthread_atfork(give_up, NULL, NULL) && reserve_pages();
}

void run_batches(sequence_runner run)
{
	const struct timeval tick = { .tv_usec = TICK_MICROSECONDS };
	struct range heap;

	if (!settle_pages(&heap) || !take_snapshot(heap))
		give_up();
	GATE(SYS_setitimer, ITIMER_PROF, (word) & (struct itimerval){ tick, tick });
	for (;;) {
		const struct step *heading = STEPS;

		await_order(0);
		has_stalled = false;
		/* After a stall the checker may want no more. */
		for (word done = 0; done < RING[WORD_OPERAND] && RING[WORD_HEAD] < SLOTS / 2 && !has_stalled; done++) {
			run_one(run, heading);
			heading += 1 + heading->a;
		}
	}
}
