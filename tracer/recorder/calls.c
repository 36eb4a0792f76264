/*
 * Logs each allocator call. A snippet is compiled with the spec's function
 * names defined as the recorder_* ones, so calls that the allocator makes to
 * itself never come here.
 */
#include "recorder.h"
#include <stdio.h>
#include <unistd.h>

bool in_call;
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

static function require(enum role role)
{
	if (!SETTINGS->functions[role]) {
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

static word requested(enum role role, word a, word b)
{
	word product;

	if (role == ROLE_CALLOC)
		return __builtin_mul_overflow(a, b, &product) ? ~(word)0 : product;
	if (role == ROLE_REALLOC)
		return b;
	return role == ROLE_MALLOC ? a : 0;
}

/* The detector's flag is a variable. */
INLINE word perform(enum role role, function call, word a, word b, word c)
{
	word result = role == ROLE_DETECTOR_FLAG ? (word)*(volatile int *)call : call(a, b, c);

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
	word size = requested(role, a, b);

	payload_before(&watch, role, a, size);
	RING[WORD_CALL_BYTES] = size > watch.old.size ? size : watch.old.size;
	word printed_from = prints ? output_position() : 0;

	ring_write(RING, RECORD_ENTER, role, this_thread(), a, b, c, site, outer_site);
	if (role == ROLE_PRINT_HEAP)
		ring_bell(BELL_SNAPSHOT, 0);
	if (++calls_made == RING[WORD_PAUSE_AT])
		recorder_pause();
	in_call = true;
	word result = perform(role, call, a, b, c);
	in_call = false;

	/* The allocator itself may have forked. */
	if (is_fork)
		return result;
	ring_write(RING, RECORD_RETURN, role, this_thread(), result, printed_from, prints ? output_position() : 0, 0, 0);
	payload_after(&watch, role, result, size);
	record_statistics();
	return result;
}

/*
 * Snippets keep their frame pointers, so their caller's return address is at
 * hand too. It is the useful one when a header wraps the call.
 */
#define ENTRY(name, role)                                                          \
	word recorder_##name(word a, word b, word c)                               \
	{                                                                          \
		word *frame = __builtin_frame_address(0);                          \
		return record(role, a, b, c, frame[1], ((word *)frame[0])[1]);     \
	}

ENTRY(malloc, ROLE_MALLOC)
ENTRY(calloc, ROLE_CALLOC)
ENTRY(realloc, ROLE_REALLOC)
ENTRY(free, ROLE_FREE)
ENTRY(setup, ROLE_SETUP)
ENTRY(print_layout, ROLE_PRINT_LAYOUT)
ENTRY(print_statistics, ROLE_PRINT_STATISTICS)
ENTRY(print_heap, ROLE_PRINT_HEAP)
ENTRY(detector_start, ROLE_DETECTOR_START)
ENTRY(detector_end, ROLE_DETECTOR_END)
ENTRY(integrity, ROLE_DETECTOR_FLAG)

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
