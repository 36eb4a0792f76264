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
#define MOST_MAPPINGS 256
#define HUGE_PAGE (2ul << 20)
#define NONE_DOOMED (~0ul)

static word program_break, next_mapping = MAPPINGS_START;
/* The break as the constructors left it, and whether they have seen it. */
static word first_break;
static bool is_break_known, has_served_break;
/* The heap's pages are usable up to here. Until the allocator has been told where they are, it may be too far. */
static word heap_usable_end;
/* Mappings that have not been given back exactly as they were made. */
static word mappings_left;
static struct range mappings[MOST_MAPPINGS];
/* How many more requests succeed before one is to fail. */
static word until_doomed = NONE_DOOMED;

/* Where the kernel has huge pages, the first few megabytes come in one fault each, and lie well in the cache. */
static bool reserve(word start, word length, word prepared)
{
	if (!map_fixed(start, length, USABLE))
		return false;
	GATE(SYS_madvise, start, prepared, MADV_HUGEPAGE);
	for (word at = start; at < start + prepared; at += HUGE_PAGE)
		*(volatile char *)at = 0;
	GATE(SYS_madvise, start, length, MADV_NOHUGEPAGE);
	return !GATE(SYS_mprotect, start, length, PROT_NONE);
}

bool reserve_pages(void)
{
	word below = heap_start % HUGE_PAGE;

	program_break = first_break = heap_usable_end = heap_start;
	return reserve(heap_start - below, below + ROOM, below + MOST_CLEARED > HUGE_PAGE ? 2 * HUGE_PAGE : HUGE_PAGE) &&
	       reserve(MAPPINGS_START, ROOM + MAPPING_GAP, 2 * HUGE_PAGE) &&
	       !GATE(SYS_mprotect, heap_start - host_page, host_page, USABLE);
}

static void expect(bool done)
{
	if (!done)
		GATE(SYS_exit_group, 1);
}

/* Makes a range usable and zero. It is usable already as far as `usable_end`. */
static void grant(word start, word end, word usable_end)
{
	if (end - start > MOST_CLEARED)
		return expect(map_fixed(start, end - start, USABLE));
	if (usable_end < end)
		expect(!GATE(SYS_mprotect, usable_end, end - usable_end, USABLE));
	zero_bytes(start, end - start);
}

static void revoke_pages(word start, word end)
{
	if (start < end)
		expect(!GATE(SYS_mprotect, start, end - start, PROT_NONE));
}

bool settle_pages(struct range *heap)
{
	first_break = program_break;
	is_break_known = has_served_break;
	*heap = (struct range){ heap_start, page_above(first_break) };
	return next_mapping == MAPPINGS_START;
}

static void cut_heap(word to)
{
	revoke_pages(page_above(to), heap_usable_end);
	heap_usable_end = page_above(to);
	program_break = to;
}

void reset_pages(word doomed)
{
	for (; mappings_left; mappings_left--)
		revoke_pages(page_below(mappings[mappings_left - 1].start), mappings[mappings_left - 1].end);
	zero_bytes(heap_start - host_page, host_page);
	program_break = first_break;
	if (is_break_known)
		cut_heap(first_break);
	next_mapping = MAPPINGS_START;
	until_doomed = doomed;
}

/* Counts a request for more memory. */
static bool refuses(word bytes, word room)
{
	return until_doomed-- == 0 || bytes > room;
}

static word move_break(const word arguments[6], bool *refused)
{
	word to = arguments[0];

	*refused = to > program_break && refuses(to - heap_start, ROOM);
	if (!to && arguments[5] == BREAK_STAYS_UNSEEN)
		return program_break;
	has_served_break = true;
	if (*refused || to < heap_start)
		to = program_break;
	if (to < first_break)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	if (to > program_break)
		grant(page_above(program_break), page_above(to), heap_usable_end);
	/* What a kernel with the spec's pages would have taken away comes back empty. */
	if (host_page != SPEC_PAGE && to < program_break)
		zero_bytes(rounded_up(to, SPEC_PAGE), page_above(to) - rounded_up(to, SPEC_PAGE));
	cut_heap(to);
	return to;
}

static word map_next(const word arguments[6], bool *refused)
{
	word length = arguments[1], at = next_mapping;

	if (arguments[0] || arguments[2] != USABLE || arguments[3] != ORDINARY || arguments[5] || !length ||
	    mappings_left == MOST_MAPPINGS)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	*refused = refuses(length, at < MAPPINGS_START + ROOM ? MAPPINGS_START + ROOM - at : 0);
	if (*refused)
		return -ENOMEM;
	word end = page_above(at + length), start = end - rounded_up(length, SPEC_PAGE);

	grant(at, end, at);
	mappings[mappings_left++] = (struct range){ start, end };
	next_mapping = end + MAPPING_GAP;
	return start;
}

/* No address is used twice in a sequence, so all that is left to know of a range is that it can no longer be used. */
static word unmap(word at, word length)
{
	if (at % SPEC_PAGE || !length)
		return -EINVAL;
	if (at < MAPPINGS_START || at >= MAPPINGS_START + ROOM || length > MAPPINGS_START + ROOM - at)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	word end = rounded_up(at + length, SPEC_PAGE), index = 0;

	while (index < mappings_left && (mappings[index].start != at || mappings[index].end != end))
		index++;
	if (index < mappings_left)
		mappings[index] = mappings[--mappings_left];
	else if (host_page != SPEC_PAGE)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	revoke_pages(page_below(at), end);
	return 0;
}

long serve_pages(enum served served, const word a[6])
{
	bool refused = false;
	word result = served == SERVED_BRK    ? move_break(a, &refused)
		      : served == SERVED_MMAP ? map_next(a, &refused)
					      : unmap(a[0], a[1]);

	ring_write(RING, RECORD_SERVED, served | refused << 8, a[0], a[1], a[2], a[3], a[4], result);
	return (long)result;
}
