/*
 * The interposer: a library that the in-process backend preloads after the allocator. It defines libc's memory
 * functions, and where seccomp works it catches raw syscalls too. Both reach serve().
 *
 * It works in one of two ways. For one job at a time it asks the checker what to do (ask.c). For batches of sequences
 * it serves the ordinary requests by itself and gives up on any other (batch.c).
 */
#pragma once

#define _GNU_SOURCE
#include "../recorder.h"
#include <errno.h>
#include <link.h>
#include <signal.h>
#include <sys/mman.h>
#include <ucontext.h>

#if defined(__x86_64__)
#include "../arch/x86_64_context.h"
#elif defined(__aarch64__)
#include "../arch/aarch64_context.h"
#endif

#define EXPORTED __attribute__((visibility("default")))
#define ARGUMENTS(...) ((const word[6]){ __VA_ARGS__ })
#define GATE(number, ...) gate(number, ARGUMENTS(__VA_ARGS__))
#define USABLE (PROT_READ | PROT_WRITE)
#define ORDINARY (MAP_PRIVATE | MAP_ANONYMOUS)
/* The last argument of a brk that reads the break, if none of the allocator's code can see what it read. */
#define BREAK_STAYS_UNSEEN DOORBELL
#define FAILED(result) ((word)(result) > -4096ul)

/* start.c */
extern bool is_batch, has_traps;
extern word host_page;
/* Gives the result of a syscall that the program wants to make. */
long serve(long number, const word arguments[6]);
void wait_while(word position, word value);
void wake(word position);
/* Tells the checker that the last order has ended so, and waits for the next. */
void await_order(word outcome);

/* traps.c */
/* The one place from which the filter lets any syscall through. */
long gate(long number, const word arguments[6]);
void handle(int signal, void (*handler)(int, siginfo_t *, void *));
long set_traps(void);

/* crash.c */
void catch_crashes(void);
void ignore_crashes(void);
_Noreturn void crash(int signal, const siginfo_t *about, ucontext_t *context);

/* ask.c */
long ask(enum message message, long number, const word arguments[6]);
long ask_to_make(long number, const word arguments[6]);
void start_asking(volatile bool *fork_mark);
void fork_for_each_job(void);

/* batch.c */
long serve_in_batch(long number, const word arguments[6]);
_Noreturn void end_sequence(enum sequence_end end, word detail);
bool start_batches(void);
_Noreturn void run_batches(sequence_runner run);

/* heap.c */
extern word heap_start;
void place_heap(void);
word serve_break(word to);
bool map_below_heap(void);
bool map_fixed(word at, word length, int protection);
word clear_if_writable(word start, word length);

/* windows.c */
/* Clearing more than this costs more than the faults on the few new pages that are touched. */
#define MOST_CLEARED (1ul << 20)
struct window {
	/* The pages between these two can be used, unless the key is locked. */
	word start, usable_end;
	/* 0 if it has none. */
	int key;
	bool has_holes;
};
/* For a window with no usable page yet. It stays without a key if none is to be had. */
void give_key(struct window *window, word end);
/* For a signal's handler that may have changed a window. */
void keep_locks(ucontext_t *context);
/* Makes exactly the pages below `end` usable. */
void fit_window(struct window *window, word end);
/* Takes pages out, until the window is shut. */
void pierce_window(struct window *window, struct range hole);
void shut_window(struct window *window);
void clear_pages(word start, word end);

/* pages.c */
bool reserve_pages(void);
void reset_pages(word doomed);
long serve_pages(enum served served, const word arguments[6]);
/* For once the library has loaded. Gives the heap that it has taken, and whether it has taken nothing else. */
bool settle_pages(struct range *heap);

/* snapshot.c */
bool take_snapshot(struct range heap);
bool save_page(word address);
void restore_snapshot(void);

/* These two are about the host's pages. */
INLINE word page_below(word address)
{
	return address & -host_page;
}

INLINE word page_above(word address)
{
	return rounded_up(address, host_page);
}

#define MEMORY_SYSCALLS SYS_brk, SYS_mmap, SYS_munmap, SYS_mremap, SYS_madvise, SYS_mprotect
#define COUNT(array) (sizeof(array) / sizeof(*(array)))

INLINE bool is_memory_syscall(long number)
{
	static const long numbers[] = { MEMORY_SYSCALLS };

	for (word index = 0; index < COUNT(numbers); index++)
		if (numbers[index] == number)
			return true;
	return false;
}
