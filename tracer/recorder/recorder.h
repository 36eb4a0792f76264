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

/* main.c */
extern function functions[ROLE_COUNT];
extern struct range library_code, driver_code;
extern bool has_statistics, int_arguments, libc_malloc_allowed;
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
extern bool program_reads_payloads, program_writes_payloads, lanes_running;
void payload_before(struct watch *watch, enum role role, word block, word size);
void payload_after(struct watch *watch, enum role role, word result, word size);
void payload_finish(void);

/* sequence.c, tester.c */
int run_sequence(word length);
int run_tester(void);

INLINE void emit(enum record record, word role, word a, word b, word c)
{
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
