// Block headers, and the list of heap blocks in address order.
#pragma once

#include <string.h>

#include "switches.h"

// Packed, because only best fit aligns. It fills the start of HEADER bytes.
struct __attribute__((packed)) Block {
	size_t size : 56;
	bool free : 1;
	bool mapped : 1;
	bool huge : 1;
	bool from_scalloc : 1;
	Block *next;
};

static_assert(sizeof(Block) <= HEADER - FOOTER, "16 bytes must lie in front of the payload");

static Block *heap;

static char *payload(Block *block)
{
	return (char *)block + HEADER - FOOTER;
}

static Block *header_of(void *data)
{
	return (Block *)((char *)data - HEADER + FOOTER);
}

static char *end_of(Block *block)
{
	return payload(block) + block->size + FOOTER;
}

static Block *new_block(void *at, size_t size, bool free, Block *next)
{
	Block *block = (Block *)at;
	*block = Block{size, free, false, false, false, next};
	return block;
}

// The block before `block` in `list`. Before null comes the last one.
static Block *before(Block *list, Block *block)
{
	while (list && list->next != block)
		list = list->next;
	return list;
}

static Block *free_below(Block *block)
{
	Block *lower = before(heap, block);
	return lower && lower->free && end_of(lower) == (char *)block ? lower : nullptr;
}

static Block *free_above(Block *block)
{
	Block *upper = block->next;
	return upper && upper->free && end_of(block) == (char *)upper ? upper : nullptr;
}

// Keeps `size` bytes in `block` and makes a free block of the rest.
static void cut(Block *block, size_t size)
{
	block->next = new_block(payload(block) + size + FOOTER, block->size - size - HEADER, true, block->next);
	block->size = size;
}

static void absorb_next(Block *block)
{
	block->size += block->next->size + (ON(MERGE_LOSES_HEADER) ? 0 : HEADER);
	block->next = block->next->next;
}

static void move_data(void *to, const void *from, size_t bytes)
{
	memmove(to, from, ON(COPIES_WHOLE_WORDS) ? bytes / 8 * 8 : bytes);
}

static Block *find_free(size_t size)
{
	bool tightest = ON(TIGHTEST_HOLE) || ((BEST_FIT || BUDDY) && !ON(LOWEST_HOLE));
	Block *found = nullptr;
	for (Block *block = heap; block; block = block->next) {
		if (!block->free || block->size < size + ON(SKIPS_EXACT_HOLE))
			continue;
		if (ON(TOP_COMES_LAST) && found && !block->next)
			continue;
		if (!found || (tightest && block->size < found->size + ON(HIGHEST_ON_TIE)))
			found = block;
	}
	return found;
}
