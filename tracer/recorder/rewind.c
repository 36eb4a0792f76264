/*
 * Offers a test's process for the next test. The tracer saves it at a mark and puts it back there, all but the large
 * tables of the driver and of the allocator. So the offer stands only while those are unused.
 */
#include "recorder.h"
#include <stdio.h>

/* libc's `exit` costs a dozen page faults. Its buffer for standard output is made by the first write. */
bool has_nothing_to_do_at_exit(void)
{
	return RING[WORD_JOB] == JOB_BUILTIN && !SETTINGS->acts_at_exit && !stdout->_IO_buf_base;
}

static bool can_be_rewound(void)
{
	struct range tables = SETTINGS->library_tables;

	return RING[WORD_FLAGS] == FLAG_REWINDS && SETTINGS->rewinds && !interposer_serve && !is_fork &&
	       has_nothing_to_do_at_exit() && payload_tables() && !has_libc_malloc_served() &&
	       (!tables.end || is_untouched(0, tables));
}

void ring_rewind_bell(enum bell bell)
{
	struct range tables = SETTINGS->library_tables;

	if (can_be_rewound())
		raw_syscall6(SYS_brk, 0, DOORBELL, bell, payload_tables(), tables.start, tables.end);
}
