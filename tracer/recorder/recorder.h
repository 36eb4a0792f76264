/* The parts of the driver: the program in which every test runs. */
#pragma once

#include "ring.h"
#include <stdbool.h>
#include <stddef.h>

#define RING ((word *)RING_ADDRESS)
#define FLAG(name) (RING[WORD_FLAGS] & FLAG_##name)
#define UNKNOWN_OFFSET (~(word)0)

typedef word (*function)(word, word, word);

struct range {
	word start, end;
};

/* What the driver has learnt from its arguments. It lies in the part of the ring that cannot be written to. */
struct settings {
	function functions[ROLE_COUNT];
	struct range library_code, driver_code;
	word library_base, driver_base;
	char **arguments;
	bool has_statistics, int_arguments, libc_malloc_allowed, zero_frees;
};

#define SETTINGS ((const struct settings *)(RING + WORD_SETTINGS))
_Static_assert(sizeof(struct settings) <= (WORD_STEPS - WORD_SETTINGS) * sizeof(word), "the settings need more room");

/* main.c */
/* Whether the ring is mapped, and whether this process is a fork of the test, whose calls are not recorded. */
extern bool has_ring;
extern volatile bool is_fork;
size_t recorder_rule(const char *name);
_Noreturn void recorder_exit(int status);

/* calls.c */
extern bool in_call;
extern word header_size;
word record(enum role role, word a, word b, word c, word site, word outer_site);
word query(enum role role);
void record_statistics(void);

/* payload.c */
struct watch {
	/* The block that the call may free or move, if it is a live one. */
	struct block {
		word address, size, seed, edges, whole;
	} old;
	word kept, kept_digest;
};
extern bool lanes_running;
void payload_before(struct watch *watch, enum role role, word block, word size);
void payload_after(struct watch *watch, enum role role, word result, word size);
void payload_finish(void);

/* sequence.c, tester.c */
int run_sequence(word length);
int run_tester(void);

INLINE void emit(enum record record, word role, word a, word b, word c)
{
	if (!is_fork)
		ring_write(RING, record, role, a, b, c, 0, 0, 0);
}

INLINE void acquire(bool *lock)
{
	while (__atomic_test_and_set(lock, __ATOMIC_ACQUIRE))
		raw_syscall(SYS_sched_yield, 0, 0, 0);
}

INLINE void release(bool *lock)
{
	__atomic_clear(lock, __ATOMIC_RELEASE);
}
