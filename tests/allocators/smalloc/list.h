// The heap of the basic, first-fit and best-fit specs.
#pragma once

#include "block.h"
#include "break.h"

constexpr bool SPLITS = (RESHAPES && !ON(NO_SPLIT)) || ON(ALSO_SPLITS);
constexpr bool MERGES = RESHAPES || ON(ALSO_MERGES);
constexpr bool ENLARGES_TOP = RESHAPES ? !ON(NO_ENLARGING) : ON(ALSO_ENLARGES);
constexpr size_t SPLIT_SPAN =
	(ON(SPLIT_IGNORES_HEADER) ? 0 : HEADER) + 128 + ON(SPLIT_ONE_HIGH) - ON(SPLIT_ONE_LOW);

static void split(Block *block, size_t size)
{
	if (!SPLITS || block->size < size + SPLIT_SPAN)
		return;
	cut(block, size);
	if (!ON(REMAINDER_STAYS_APART) && free_above(block->next))
		absorb_next(block->next);
}

static bool is_top(Block *block)
{
	return !block->next && end_of(block) == sbrk(0);
}

static char *extend_for_block(size_t size)
{
	if (!ON(TWO_SBRKS))
		return extend(HEADER + size - ON(SHORT_SBRK) * 8);
	char *start = extend(HEADER);
	if (!start || extend(size))
		return start;
	sbrk(-HEADER);
	return nullptr;
}

static Block *append(size_t size)
{
	if (BEST_FIT && !ON(NO_PADDING) && !pad_break(8))
		return nullptr;
	char *start = extend_for_block(size);
	if (!start)
		return nullptr;
	Block *last = before(heap, nullptr);
	Block *block = new_block(start, size, false, nullptr);
	if (last)
		last->next = block;
	else
		heap = block;
	return block;
}

static Block *list_allocate(size_t size, bool may_enlarge)
{
	Block *top = before(heap, nullptr);
	bool enlarge = ENLARGES_TOP && may_enlarge && top && top->free && top->size < size && is_top(top);
	Block *block = ON(ENLARGES_FIRST) && enlarge ? nullptr : find_free(size);
	if (block) {
		block->free = ON(REUSED_STAYS_FREE);
		split(block, size);
		if (ON(REUSE_SHRINKS_SIZE))
			block->size = size;
		return block;
	}
	if (!enlarge)
		return append(size);
	if (!extend(ON(ENLARGES_BY_REQUEST) ? size : size - top->size))
		return nullptr;
	top->size = size;
	top->free = false;
	return top;
}

static void list_release(Block *block)
{
	block->free = true;
	if (MERGES && !ON(NO_MERGE_UP) && free_above(block)) {
		absorb_next(block);
		if (ON(MERGES_ONE_SIDE))
			return;
	}
	if (MERGES && !ON(NO_MERGE_DOWN) && free_below(block))
		absorb_next(free_below(block));
	if (ON(TRIMS_HEAP) && before(heap, block) && is_top(block)) {
		before(heap, block)->next = nullptr;
		sbrk(-(intptr_t)(HEADER + block->size));
	}
}

// One of srealloc's steps b to f: the neighbours it takes, and whether it splits.
struct Step {
	bool applies, lower, upper, splits;
};

static Step choose_step(Block *block, size_t size)
{
	Block *lower = free_below(block), *upper = free_above(block);
	size_t header = ON(FIT_IGNORES_HEADER) ? 0 : HEADER;
	size_t down = lower ? lower->size + header : 0, up = upper ? upper->size + header : 0;
	size_t missing = size - block->size;
	bool yields = (ON(D_BEFORE_B) && up >= missing) || (ON(C_BEFORE_B) && is_top(block));

	if (down >= missing && !yields && !ON(NO_STEP_B))
		return {true, true, false, !ON(NO_SPLIT_AFTER_B)};
	if (is_top(block) && !ON(NO_STEP_C))
		return {true, down && down < missing && !ON(C_IGNORES_LOWER), false, false};
	if (up >= missing && !ON(NO_STEP_D))
		return {true, false, true, !ON(NO_SPLIT_AFTER_D)};
	if (lower && upper && down + up >= missing && !ON(NO_STEP_E))
		return {true, true, true, !ON(NO_SPLIT_AFTER_E)};
	if (upper && is_top(upper) && !ON(NO_STEP_F))
		return {true, lower && !ON(F_IGNORES_LOWER), true, false};
	return {};
}

static Block *grow_into_neighbours(Block *block, size_t size)
{
	Step step = choose_step(block, size);
	if (!step.applies)
		return nullptr;
	Block *first = step.lower ? free_below(block) : block;
	size_t room = end_of(step.upper ? block->next : block) - FOOTER - payload(first);
	if (room < size && !extend(size - room))
		return nullptr;

	size_t bytes = block->size;
	if (step.upper)
		absorb_next(block);
	if (step.lower)
		absorb_next(first);
	first->free = false;
	if (room < size)
		first->size = size;
	if (ON(SPLITS_BEFORE_MOVING) && step.splits)
		split(first, size);
	if (step.lower)
		move_data(payload(first), payload(block), bytes);
	if (step.splits)
		split(first, size);
	return first;
}

// Gives `block` room for `size` without a search, or returns null.
static Block *list_resize(Block *block, size_t size)
{
	if (size > block->size)
		return BEST_FIT || ON(GROWS_IN_PLACE) ? grow_into_neighbours(block, size) : nullptr;
	if (size == block->size ? ON(EQUAL_SIZE_MOVES) : ON(SHRINKING_MOVES))
		return nullptr;
	if (!ON(NO_SPLIT_AFTER_A))
		split(block, size);
	return block;
}
