/*
 * The heap and the mappings of a batch. Their pages stay in memory from one sequence to the next, and only change
 * between usable and not: so a fault comes exactly where the kernel's would, and no page has to be found anew.
 *
 * This foresees what the checker's planner would decide, which checks each result afterwards.
 */
#include "interposer.h"

/* Of addresses, for the heap and for the mappings. */
#define ROOM (32ul << 20)
/* Clearing more than this costs more than the faults on the few new pages that are touched. */
#define MOST_CLEARED (1ul << 20)
#define NONE_DOOMED (~0ul)

static word program_break = HEAP_ADDRESS, next_mapping = MAPPINGS_START;
/* How many more requests succeed before one is to fail. */
static word until_doomed = NONE_DOOMED;

bool reserve_pages(void)
{
	return map_below_heap() && map_fixed(HEAP_ADDRESS, ROOM, PROT_NONE) && map_fixed(MAPPINGS_START, ROOM + MAPPING_GAP, PROT_NONE);
}

static void expect(bool done)
{
	if (!done)
		GATE(SYS_exit_group, 1);
}

static void grant(word start, word end)
{
	if (end - start > MOST_CLEARED) {
		expect(map_fixed(start, end - start, USABLE));
	} else if (start < end) {
		expect(!GATE(SYS_mprotect, start, end - start, USABLE));
		zero_bytes(start, end - start);
	}
}

static void revoke_pages(word start, word end)
{
	if (start < end)
		expect(!GATE(SYS_mprotect, start, end - start, PROT_NONE));
}

bool has_taken_pages(void)
{
	return program_break != HEAP_ADDRESS || next_mapping != MAPPINGS_START;
}

void reset_pages(word doomed)
{
	revoke_pages(HEAP_ADDRESS, page_above(program_break));
	revoke_pages(MAPPINGS_START, next_mapping);
	zero_bytes(HEAP_ADDRESS - page_size, page_size);
	program_break = HEAP_ADDRESS;
	next_mapping = MAPPINGS_START;
	until_doomed = doomed;
}

/* Counts a request for more memory. */
static bool refuses(word bytes, word room)
{
	return until_doomed-- == 0 || bytes > room;
}

static word move_break(word to, bool *refused)
{
	*refused = to > program_break && refuses(to - HEAP_ADDRESS, ROOM);
	if (*refused || to < HEAP_ADDRESS)
		return program_break;
	if (to > program_break)
		grant(page_above(program_break), page_above(to));
	else
		revoke_pages(page_above(to), page_above(program_break));
	return program_break = to;
}

static word map_next(const word arguments[6], bool *refused)
{
	word length = arguments[1], at = next_mapping;

	if (arguments[0] || arguments[2] != USABLE || arguments[3] != ORDINARY || arguments[5] || !length)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	*refused = refuses(length, at < MAPPINGS_START + ROOM ? MAPPINGS_START + ROOM - at : 0);
	if (*refused)
		return -ENOMEM;
	grant(at, page_above(at + length));
	next_mapping = page_above(at + length) + MAPPING_GAP;
	return at;
}

/* No address is used twice in a sequence, so all that is left to know of a range is that it can no longer be used. */
static word unmap(word at, word length)
{
	if (at != page_below(at) || !length)
		return -EINVAL;
	if (at < MAPPINGS_START || at >= MAPPINGS_START + ROOM || length > MAPPINGS_START + ROOM - at)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	revoke_pages(at, page_above(at + length));
	return 0;
}

long serve_pages(enum served served, const word a[6])
{
	bool refused = false;
	word result = served == SERVED_BRK    ? move_break(a[0], &refused)
		      : served == SERVED_MMAP ? map_next(a, &refused)
					      : unmap(a[0], a[1]);

	ring_write(RING, RECORD_SERVED, served | refused << 8, a[0], a[1], a[2], a[3], a[4], result);
	return (long)result;
}
