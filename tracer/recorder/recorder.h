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

/* What the spec has the driver do for the allocator. `start` is 0 where memory comes from the kernel. */
struct supply {
	word start, limit, page;
	bool grows, is_region, is_narrow, has_init, inits_again;
	uint8_t init_arguments, init_success, check_success;
};

/* What the driver has learnt from its arguments. It lies in the part of the ring that cannot be written to. */
struct settings {
	function functions[ROLE_COUNT];
	struct range library_code, library_tables, driver_code;
	word library_base, driver_base, host_page;
	char **arguments;
	struct supply supply;
	bool has_statistics, int_arguments, libc_malloc_allowed, zero_frees, prefaults, acts_at_exit, zero_fill;
	bool unmaps_when_freed, is_batch, rewinds;
	/* In bytes. */
	uint8_t widest_vector;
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
extern __thread bool in_call;
extern word header_size;
word record(enum role role, word a, word b, word c, word site, word outer_site);
function require(enum role role);
word query(enum role role);
void record_statistics(void);

/* drop_in.c */
enum allocator_name {
	NAME_malloc, NAME_calloc, NAME_realloc, NAME_free, NAME_memalign, NAME_aligned_alloc, NAME_posix_memalign,
	NAME_valloc, NAME___libc_malloc, NAME___libc_calloc, NAME___libc_realloc, NAME___libc_free, NAME_COUNT
};
/* What each name means in a process that has preloaded the library. All are null unless it replaces libc's. */
extern function drop_in[NAME_COUNT];
extern bool has_library_loaded;
void start_drop_in(void);
word fork_and_allocate(word size);

/* payload.c */
struct watch {
	/* The block that the call may free or move, if it is a live one. */
	struct block {
		word address, size, seed, edges, whole;
		bool is_hollow;
	} old;
	/* The part of it that a realloc must keep, which is known by its seed or else by its digest. */
	word kept, kept_seed, kept_digest;
};
extern bool lanes_running;
void payload_before(struct watch *watch, enum role role, word block, word size);
void payload_after(struct watch *watch, enum role role, word result, word size);
void payload_use_slack(word block, word usable);
void payload_finish(void);
void payload_forget(void);
/* Where the driver's large tables start, or 0 once what lies in them matters to a test that starts afresh. */
word payload_tables(void);

/* rewind.c */
bool has_nothing_to_do_at_exit(void);
/* From the mark, this returns once more for each job that the process is rewound for. */
void ring_rewind_bell(enum bell bell);

/* libc_malloc.c */
bool has_libc_malloc_served(void);

/* spec_pages.c */
/* Has the allocator told this page size, or the spec's if that is 0. Gives the host's. */
word tell_page(word page, char **environment);
/* For a host with larger pages, where a write past the spec's page of the break has not faulted by itself. */
void fault_if_written_past_break(void);

/* paging.c. Each range is of offsets into a block. */
struct range middle(const struct block *block);
bool is_untouched(word address, struct range part);
void prefault(word address, struct range part);

/* supply.c */
/* With this set, no move of the heap's end is recorded. */
extern bool supply_is_silent;
extern bool supply_has_refused;
bool prepare_supply(struct supply *supply);
/* Empty where memory comes from the kernel. */
struct range supplied_heap(void);
/* Each gives the function's own result. The first empties the heap. */
int call_init(void);
int call_checker(void);
/* Empties the heap and calls init, if there is one. Gives whether that succeeded. */
bool start_allocator(void);
/* As that, and ends the test if it fails. Requests for more heap are counted from 0. */
void start_test(word doomed_request);

/* sequence.c, tester.c, replay.c */
struct step {
	uint32_t role, lane;
	word a, b, c;
};
#define STEPS ((const struct step *)(RING + WORD_STEPS))
int run_sequence(const struct step *first, word length);
int run_tester(void);
int run_replay(void);

/* The interposer's. They are null under ptrace and under a debugger, where it is not loaded. */
#define HOOK __attribute__((weak, visibility("default")))
typedef void (*sequence_runner)(const struct step *first, word length);
HOOK bool interposer_start(volatile bool *fork_mark, bool runs_batches, bool sets_traps);
HOOK long interposer_brk(word to);
HOOK void interposer_bell(enum bell bell, word detail);
/* Returns in each process that is to run a job. */
HOOK void interposer_serve(sequence_runner run);

INLINE void ring_bell(enum bell bell, word detail)
{
	if (interposer_bell)
		interposer_bell(bell, detail);
	else
		ring_tracers_bell(bell, detail);
}

INLINE word brk_behind_libc(word to)
{
	return (word)(interposer_brk ? interposer_brk(to) : raw_syscall(SYS_brk, to, 0, 0));
}

INLINE word rounded_up(word address, word page)
{
	return (address + page - 1) & -page;
}

INLINE bool within(struct range range, word address)
{
	return address >= range.start && address < range.end;
}

INLINE bool gives_block(enum role role)
{
	return role <= ROLE_REALLOC || (role >= ROLE_MEMALIGN && role <= ROLE_PVALLOC);
}

INLINE void emit(enum record record, word role, word a, word b, word c)
{
	if (!is_fork)
		ring_write(RING, record, role, a, b, c, 0, 0, 0);
}

/* A batch has one thread, and an atomic exchange would wait for all the stores that have just filled a block. */
INLINE void acquire(bool *lock)
{
	while (!SETTINGS->is_batch && __atomic_test_and_set(lock, __ATOMIC_ACQUIRE))
		raw_syscall(SYS_sched_yield, 0, 0, 0);
}

INLINE void release(bool *lock)
{
	__atomic_clear(lock, __ATOMIC_RELEASE);
}
