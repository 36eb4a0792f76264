/*
 * The heap and the mappings of a batch. Their pages stay in memory from one sequence to the next, and only change
 * between usable and not (windows.c), so no page has to be found anew.
 *
 * This foresees what the checker's planner would decide, which checks each result afterwards.
 */
#include "interposer.h"

/* Of addresses, for the heap. */
#define ROOM (32ul << 20)
#define SLOTS_END (MAPPINGS_START + MAPPING_SLOTS * MAPPING_SLOT)
#define HUGE_PAGE (2ul << 20)
/* Pages this far into the heap or the slots are given back now and then, or rare large sequences would add up. */
#define KEPT (2 * HUGE_PAGE)
#define SEQUENCES_KEPT_FOR 1024
#define NONE_DOOMED (~0ul)

static word program_break, next_mapping = MAPPINGS_START;
/* The break as the constructors left it, and whether they have seen it. */
static word first_break;
static bool is_break_known, has_served_break;
/*
 * The heap has a window for its first growth, which most allocators make alike each time, and one for the rest. They
 * lie above what the constructors took. Until the allocator has been told where, they may be left open.
 */
static struct window first_growth, later_growth, slots[MAPPING_SLOTS];
/* The mappings that have not been given back exactly as they were made, by their first slots. */
static struct range mappings[MAPPING_SLOTS];
/* How many more requests succeed before one is to fail. */
static word until_doomed = NONE_DOOMED;

#define EACH_SLOT(slot, from, to) \
	for (struct window *slot = slots + slot_of(from); slot < slots + MAPPING_SLOTS && slot->start < (to); slot++)

static word slot_of(word address)
{
	return (address - MAPPINGS_START) / MAPPING_SLOT;
}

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

	program_break = first_break = first_growth.start = first_growth.usable_end = heap_start;
	for (word index = 0; index < MAPPING_SLOTS; index++)
		slots[index].start = slots[index].usable_end = MAPPINGS_START + index * MAPPING_SLOT;
	return reserve(heap_start - below, below + ROOM, below + MOST_CLEARED > HUGE_PAGE ? 2 * HUGE_PAGE : HUGE_PAGE) &&
	       reserve(MAPPINGS_START, SLOTS_END - MAPPINGS_START + MAPPING_GAP, KEPT) &&
	       !GATE(SYS_mprotect, heap_start - host_page, host_page, USABLE);
}

bool settle_pages(struct range *heap)
{
	first_break = program_break;
	is_break_known = has_served_break;
	*heap = (struct range){ heap_start, page_above(first_break) };
	if (next_mapping != MAPPINGS_START)
		return false;
	first_growth.start = heap->end;
	give_key(&first_growth, heap_start + ROOM);
	for (int index = 0; index < MOST_KEYS - 2; index++)
		give_key(&slots[index], slots[index].start + MAPPING_SLOT);
	return true;
}

static void fit_heap(word end)
{
	if (first_growth.key && !later_growth.start && end > first_growth.start) {
		later_growth.start = later_growth.usable_end = end;
		give_key(&later_growth, heap_start + ROOM);
	}
	if (!later_growth.start)
		return fit_window(&first_growth, end);
	fit_window(&first_growth, end < later_growth.start ? end : later_growth.start);
	fit_window(&later_growth, end > later_growth.start ? end : later_growth.start);
}

static void give_back_rare_pages(void)
{
	word kept_end = (page_above(first_break) & -HUGE_PAGE) + KEPT;

	GATE(SYS_madvise, MAPPINGS_START + KEPT, SLOTS_END - MAPPINGS_START - KEPT, MADV_DONTNEED);
	if (kept_end < heap_start + ROOM)
		GATE(SYS_madvise, kept_end, heap_start + ROOM - kept_end, MADV_DONTNEED);
}

void reset_pages(word doomed)
{
	static word resets;

	if (++resets % SEQUENCES_KEPT_FOR == 0)
		give_back_rare_pages();
	EACH_SLOT(slot, MAPPINGS_START, next_mapping) {
		shut_window(slot);
		mappings[slot - slots] = (struct range){ 0, 0 };
	}
	zero_bytes(heap_start - host_page, host_page);
	program_break = first_break;
	if (is_break_known || first_growth.key)
		fit_heap(page_above(first_break));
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
	fit_heap(page_above(to));
	if (to > program_break)
		clear_pages(page_above(program_break), page_above(to));
	/* What a kernel with the spec's pages would have taken away comes back empty. */
	if (host_page != SPEC_PAGE && to < program_break)
		zero_bytes(rounded_up(to, SPEC_PAGE), page_above(to) - rounded_up(to, SPEC_PAGE));
	return program_break = to;
}

static word map_next(const word arguments[6], bool *refused)
{
	word length = arguments[1], at = next_mapping;

	if (arguments[0] || arguments[2] != USABLE || arguments[3] != ORDINARY || arguments[5] || !length)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	*refused = refuses(length, at < SLOTS_END ? SLOTS_END - at : 0);
	if (*refused)
		return -ENOMEM;
	word end = page_above(at + length), start = end - rounded_up(length, SPEC_PAGE);

	EACH_SLOT(slot, at, end)
		fit_window(slot, end < slot->start + MAPPING_SLOT ? end : slot->start + MAPPING_SLOT);
	clear_pages(at, end);
	mappings[slot_of(at)] = (struct range){ start, end };
	next_mapping = MAPPINGS_START + (slot_of(end + MAPPING_GAP - 1) + 1) * MAPPING_SLOT;
	return start;
}

/* No address is used twice in a sequence, so all that is left to know of a range is that it can no longer be used. */
static word unmap(word at, word length)
{
	if (at % SPEC_PAGE || !length)
		return -EINVAL;
	if (at < MAPPINGS_START || at >= SLOTS_END || length > SLOTS_END - at)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	struct range *mapping = &mappings[slot_of(at)], gone = { at, rounded_up(at + length, SPEC_PAGE) };

	if (mapping->start == gone.start && mapping->end == gone.end) {
		*mapping = (struct range){ 0, 0 };
		EACH_SLOT(slot, at, gone.end)
			shut_window(slot);
		return 0;
	}
	if (host_page != SPEC_PAGE)
		end_sequence(SEQUENCE_END_UNUSUAL, 0);
	EACH_SLOT(slot, at, gone.end < next_mapping ? gone.end : next_mapping)
		pierce_window(slot, gone);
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
