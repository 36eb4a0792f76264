// The heap of the buddy specs.
#pragma once

#include "block.h"
#include "break.h"

constexpr size_t MIN_SPAN = 128;
constexpr size_t MAX_SPAN = 128 * KIB;
constexpr size_t ARENA = 32 * MAX_SPAN;

static char *reserve_arena()
{
	if (ON(ARENA_WITH_SLACK)) {
		char *start = extend(2 * ARENA);
		return (char *)round_up((uintptr_t)start, ARENA);
	}
	if (!ON(UNALIGNED_ARENA) && !pad_break(ARENA))
		return nullptr;
	if (!ON(ARENA_IN_PIECES))
		return extend(ARENA);
	char *start = (char *)sbrk(0);
	for (size_t taken = 0; taken < ARENA; taken += MAX_SPAN)
		if (!extend(MAX_SPAN))
			return nullptr;
	return start;
}

static void make_arena()
{
	char *start = heap ? nullptr : reserve_arena();
	if (!start)
		return;
	for (size_t index = 32 - ON(ARENA_OF_31); index-- > 0;)
		heap = new_block(start + index * MAX_SPAN, MAX_SPAN - HEADER, true, heap);
}

__attribute__((constructor)) static void make_arena_at_load()
{
	if (ON(ARENA_AT_LOAD))
		make_arena();
}

static size_t span_of(Block *block)
{
	return HEADER + block->size;
}

// The free buddy of the `span` bytes that start at `first`, or null.
static Block *free_buddy(Block *first, size_t span)
{
	if (span >= MAX_SPAN << ON(MERGES_TOP_ORDER))
		return nullptr;
	size_t offset = (char *)first - (char *)heap;
	Block *buddy = (Block *)((char *)heap + (offset ^ span));
	if (ON(MERGES_ANY_NEIGHBOUR) && free_above(first))
		buddy = first->next;
	if (ON(NO_MERGE_DOWN) && buddy < first)
		return nullptr;
	return buddy->free && (span_of(buddy) == span || ON(MERGES_SPLIT_BUDDY)) ? buddy : nullptr;
}

// Merges `block` with its free buddy. Returns null if there is none.
static Block *merge_once(Block *block)
{
	Block *buddy = free_buddy(block, span_of(block));
	if (!buddy)
		return nullptr;
	Block *lower = buddy < block ? buddy : block;
	absorb_next(lower);
	return lower;
}

static void halve(Block *block, size_t size)
{
	size_t needed = HEADER + size + ON(EXACT_HALF_UNUSED);
	while (span_of(block) > MIN_SPAN && needed <= span_of(block) / 2)
		cut(block, span_of(block) / 2 - HEADER);
}

static Block *arena_allocate(size_t size)
{
	Block *block = find_free(size);
	if (!block)
		return nullptr;
	halve(block, size);
	if (ON(TAKES_UPPER_HALF) && free_buddy(block, span_of(block)) == block->next && block->next)
		block = block->next;
	block->free = false;
	return block;
}

static void arena_release(Block *block)
{
	block->free = true;
	do
		block = merge_once(block);
	while (block && !ON(MERGES_ONCE));
}

static bool merging_gives(Block *block, size_t size)
{
	for (size_t span = span_of(block); span < HEADER + size; span *= 2) {
		Block *buddy = free_buddy(block, span);
		if (!buddy)
			return false;
		if (buddy < block)
			block = buddy;
	}
	return true;
}

// Gives `block` room for `size` without a search, or returns null.
static Block *arena_resize(Block *block, size_t size)
{
	size_t bytes = block->size;
	if (size <= bytes) {
		if (ON(SHRINKING_SPLITS))
			halve(block, size);
		return block;
	}
	if (!merging_gives(block, size))
		return nullptr;
	if (ON(REALLOC_MERGES_ONCE) && HEADER + size > 2 * span_of(block))
		return nullptr;

	Block *merged = block;
	while (merged->size < size || (ON(REALLOC_MERGES_ALL) && free_buddy(merged, span_of(merged))))
		merged = merge_once(merged);
	merged->free = false;
	if (!ON(DATA_STAYS_UP))
		move_data(payload(merged), payload(block), bytes);
	return merged;
}
