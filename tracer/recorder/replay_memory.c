/* The memory that a replayed allocator has: a heap that we supply, or what the checker has seen the kernel give it. */
#include "replay.h"

/* Twice what the kernel allows a process by default. */
#define MOST_MAPPINGS (1 << 17)

struct change_of_memory {
	word change, start, end;
};

#define CHANGES ((const struct change_of_memory *)(RING + WORD_CHANGES))

static struct range kernels_heap;
/* A mapping counts for the heap's size up to its mark: its end, or in a reserve the highest byte that was used. */
static struct span *mappings, *spare, *never_used, *end_of_table;
static word mapped_bytes, changes_seen, highest_end;
/* There were too many mappings to keep track of, so any address may be in one. */
static bool has_lost_track;

static void add_mapping(word start, word end, word mark)
{
	if (start >= end)
		return;
	struct span *mapping;

	mark = mark < start ? start : mark < end ? mark : end;
	mapped_bytes += mark - start;
	if (spare) {
		mapping = spare;
		spare = spare->above;
	} else if (never_used < end_of_table) {
		mapping = never_used++;
	} else {
		has_lost_track = true;
		return;
	}
	*mapping = (struct span){ .start = start, .end = end, .mark = mark };
	spans_add(&mappings, mapping);
}

static void cut_mappings(word start, word end)
{
	for (struct span *mapping; (mapping = spans_find(&mappings, start, end));) {
		struct span old = *mapping;

		spans_remove(&mappings, mapping);
		mapping->above = spare;
		spare = mapping;
		mapped_bytes -= old.mark - old.start;
		add_mapping(old.start, start, old.mark);
		add_mapping(end, old.end, old.mark);
	}
}

void memory_prepare(void)
{
	never_used = replay_table(MOST_MAPPINGS * sizeof(struct span));
	end_of_table = never_used + MOST_MAPPINGS;
}

static void take_change(struct change_of_memory made)
{
	if (made.change == CHANGE_BREAK) {
		if (made.end < kernels_heap.end)
			replay_expect_no_block(FLAW_BREAK_BELOW, made.end, kernels_heap.end);
		kernels_heap = (struct range){ made.start, made.end };
		return;
	}
	if (made.change == CHANGE_RELEASE)
		replay_expect_no_block(FLAW_RELEASED_LIVE, made.start, made.end);
	cut_mappings(made.start, made.end);
	if (made.change != CHANGE_RELEASE)
		add_mapping(made.start, made.end, made.change == CHANGE_GRANT ? made.end : made.start);
}

void memory_follow(void)
{
	word made = __atomic_load_n(&TERM(CHANGES), __ATOMIC_ACQUIRE);

	if (made - changes_seen > CHANGES_KEPT) {
		has_lost_track = true;
		changes_seen = made - CHANGES_KEPT;
	}
	for (; changes_seen < made; changes_seen++)
		take_change(CHANGES[changes_seen % CHANGES_KEPT]);
}

static struct range heap(void)
{
	struct range supplied = supplied_heap();

	return supplied.end ? supplied : kernels_heap;
}

void memory_expect(word start, word end)
{
	struct range own = heap();

	if (start >= own.start && start <= own.end) {
		if (end > own.end)
			replay_fail(FLAW_PAST_BREAK, start, end - own.end, NULL);
		highest_end = end > highest_end ? end : highest_end;
		return;
	}
	if (supplied_heap().end)
		replay_fail(FLAW_NEVER_GRANTED, start, 0, NULL);
	for (word at = start; at < end && !has_lost_track;) {
		struct span *mapping = spans_find(&mappings, at, at + 1);

		if (!mapping)
			replay_fail(at == start ? FLAW_NEVER_GRANTED : FLAW_PAST_MAPPING, start, end - at, NULL);
		at = end < mapping->end ? end : mapping->end;
		if (at > mapping->mark) {
			mapped_bytes += at - mapping->mark;
			mapping->mark = at;
		}
	}
}

word memory_heap_bytes(void)
{
	struct range own = heap();

	/* A region is as large as we chose to make it, so only the part that was used counts. */
	if (TERM(HAS_REGION) && own.end > own.start)
		return highest_end ? highest_end - own.start : 0;
	return own.end - own.start + (supplied_heap().end ? 0 : mapped_bytes);
}

word memory_origin(void)
{
	return TERM(REGION_BYTES) ? kernels_heap.start : 0;
}
