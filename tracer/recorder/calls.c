/*
 * Logs each allocator call. A snippet is compiled with the spec's function
 * names defined as the recorder_* ones, so calls that the allocator makes to
 * itself never come here.
 */
#include "recorder.h"
#include <stdio.h>
#include <unistd.h>

__thread bool in_call;
/* What this thread's last posix_memalign returned. */
static __thread int status;
word header_size;
static word calls_made;

/* `brkcheck debug` sets its breakpoint here. */
__attribute__((noinline)) void recorder_pause(void)
{
	__asm__ volatile("");
}

/* Called by coverage.c, from inside the allocator. */
void recorder_coverage(enum record record, word place, word amount)
{
	emit(record, 0, place, amount, 0);
}

function require(enum role role)
{
	if (!SETTINGS->functions[role] && role != ROLE_FORK) {
		emit(RECORD_MISSING, role, 0, 0, 0);
		raw_syscall(SYS_exit_group, 127, 0, 0);
	}
	return SETTINGS->functions[role];
}

/* Reads a statistic, which the log does not show as a call. */
word query(enum role role)
{
	function read = require(role);

	if (is_fork)
		return read(0, 0, 0);
	RING[WORD_QUERY] = role + 1;
	word value = read(0, 0, 0);
	RING[WORD_QUERY] = 0;
	return value;
}

void record_statistics(void)
{
	word values[6];

	if (!SETTINGS->has_statistics)
		return;
	for (int index = 0; index < 6; index++)
		values[index] = query(ROLE_FREE_BLOCKS + index);
	ring_write(RING, RECORD_STATISTICS, 0, values[0], values[1], values[2], values[3], values[4], values[5]);
}

static word output_position(void)
{
	fflush(stdout);
	return (word)raw_syscall(SYS_lseek, STDOUT_FILENO, 0, SEEK_CUR);
}

static word requested(enum role role, word a, word b, word c)
{
	word size;

	switch (role) {
	case ROLE_MALLOC:
	case ROLE_VALLOC:
		return a;
	case ROLE_REALLOC:
	case ROLE_MEMALIGN:
	case ROLE_ALIGNED_ALLOC:
		return b;
	case ROLE_POSIX_MEMALIGN:
		return c;
	case ROLE_CALLOC:
		return __builtin_mul_overflow(a, b, &size) ? ~(word)0 : size;
	case ROLE_PVALLOC:
		return __builtin_add_overflow(a, SPEC_PAGE - 1, &size) ? ~(word)0 : size & -SPEC_PAGE;
	default:
		return 0;
	}
}

INLINE word perform(enum role role, function call, word a, word b, word c)
{
	word block = 0;

	/* The detector's flag is a variable. */
	if (role == ROLE_DETECTOR_FLAG)
		return (word)*(volatile int *)call;
	if (role == ROLE_INIT || role == ROLE_CHECK)
		return (word)(role == ROLE_INIT ? call_init() : call_checker());
	if (role == ROLE_FORK)
		return fork_and_allocate(a);
	in_call = true;
	word result = call(role == ROLE_POSIX_MEMALIGN ? (word)&block : a, b, c);

	in_call = false;
	if (role == ROLE_POSIX_MEMALIGN) {
		status = (int)result;
		return status ? 0 : block;
	}
	return role == ROLE_SETUP ? (word)(int)result : result;
}

word record(enum role role, word a, word b, word c, word site, word outer_site)
{
	function call = require(role);
	bool prints = role >= ROLE_SETUP && role <= ROLE_PRINT_HEAP;
	struct watch watch;

	if (SETTINGS->int_arguments) {
		a = role == ROLE_FREE ? a : (word)(int)a;
		b = (word)(int)b;
		c = (word)(int)c;
	}
	if (is_fork)
		return perform(role, call, a, b, c);
	word size = requested(role, a, b, c);

	payload_before(&watch, role, a, size);
	RING[WORD_CALL_BYTES] = size > watch.old.size ? size : watch.old.size;
	word printed_from = prints ? output_position() : 0;

	ring_write(RING, RECORD_ENTER, role, this_thread(), a, b, c, site, outer_site);
	if (role == ROLE_PRINT_HEAP)
		ring_bell(BELL_SNAPSHOT, 0);
	if (++calls_made == RING[WORD_PAUSE_AT])
		recorder_pause();
	word result = perform(role, call, a, b, c);

	/* The allocator itself may have forked. */
	if (is_fork)
		return result;
	if (SETTINGS->host_page != SPEC_PAGE)
		fault_if_written_past_break();
	ring_write(RING, RECORD_RETURN, role, this_thread(), result, printed_from, prints ? output_position() : 0,
		   role == ROLE_POSIX_MEMALIGN ? (word)status : 0, 0);
	if (role == ROLE_USABLE_SIZE)
		payload_use_slack(a, result);
	payload_after(&watch, role, result, size);
	record_statistics();
	return result;
}

/*
 * Snippets keep their frame pointers, so their caller's return address is at
 * hand too. It is the useful one when a header wraps the call.
 */
#define SITES(frame) unsigned_address(frame[1]), unsigned_address(((word *)frame[0])[1])
#define ENTRY(name, role)                                   \
	word recorder_##name(word a, word b, word c)        \
	{                                                   \
		word *frame = __builtin_frame_address(0);   \
		return record(role, a, b, c, SITES(frame)); \
	}

ENTRY(malloc, ROLE_MALLOC)
ENTRY(calloc, ROLE_CALLOC)
ENTRY(realloc, ROLE_REALLOC)
ENTRY(free, ROLE_FREE)
ENTRY(setup, ROLE_SETUP)
ENTRY(check, ROLE_CHECK)
ENTRY(print_layout, ROLE_PRINT_LAYOUT)
ENTRY(print_statistics, ROLE_PRINT_STATISTICS)
ENTRY(print_heap, ROLE_PRINT_HEAP)
ENTRY(detector_start, ROLE_DETECTOR_START)
ENTRY(detector_end, ROLE_DETECTOR_END)
ENTRY(integrity, ROLE_DETECTOR_FLAG)
ENTRY(memalign, ROLE_MEMALIGN)
ENTRY(aligned_alloc, ROLE_ALIGNED_ALLOC)
ENTRY(valloc, ROLE_VALLOC)
ENTRY(pvalloc, ROLE_PVALLOC)
ENTRY(usable_size, ROLE_USABLE_SIZE)

int recorder_posix_memalign(word *place, word alignment, word size)
{
	word *frame = __builtin_frame_address(0);
	word block = record(ROLE_POSIX_MEMALIGN, 0, alignment, size, SITES(frame));

	if (!status)
		*place = block;
	return status;
}

#define QUERY(name, role)           \
	word recorder_##name(void)  \
	{                           \
		return query(role); \
	}

QUERY(free_blocks, ROLE_FREE_BLOCKS)
QUERY(free_bytes, ROLE_FREE_BYTES)
QUERY(allocated_blocks, ROLE_ALLOCATED_BLOCKS)
QUERY(allocated_bytes, ROLE_ALLOCATED_BYTES)
QUERY(header_bytes, ROLE_HEADER_BYTES)
QUERY(header_size, ROLE_HEADER_SIZE)
