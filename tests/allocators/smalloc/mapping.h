// Large blocks: which are mapped, which of those are huge, and their list.
#pragma once

#include <sys/mman.h>

#include "block.h"

constexpr size_t PAGE = 4 * KIB;
constexpr size_t HUGE_PAGE = 2 * MIB;
constexpr size_t THRESHOLD_CAP = 32 * MIB;
constexpr size_t MEGABYTE = BUDDY != ON(OTHER_MEGABYTE) ? MIB : 1000 * 1000;

static Block *mappings;
static size_t threshold = ON(DECIMAL_KB) ? 128000 : 128 * KIB;

static bool is_large(size_t size)
{
	if (BUDDY)
		return (ON(THRESHOLD_IGNORES_HEADER) ? 0 : HEADER) + size + ON(FULL_BLOCK_MAPPED) > 128 * KIB;
	if (RESHAPES ? ON(NEVER_MAPS) : !ON(ALSO_MAPS))
		return false;
	return size + (ON(THRESHOLD_COUNTS_HEADER) ? HEADER : 0) >= threshold + ON(THRESHOLD_EXCLUSIVE);
}

static bool is_huge(size_t size, bool from_scalloc)
{
	if (!HUGE_PAGES)
		return false;
	if (ON(HUGE_COUNTS_HEADER))
		size += HEADER;
	if (from_scalloc ? ON(ONLY_SMALLOC_LIMIT) : !ON(ONLY_SCALLOC_LIMIT))
		return size >= 4 * MEGABYTE + ON(HUGE_EXCLUSIVE);
	return size >= 2 * MEGABYTE + (MEGABYTE == MIB || ON(TWO_MB_IS_SMALL));
}

static void raise_threshold(size_t freed)
{
	if (ON(THRESHOLD_FROM_LENGTH))
		freed = round_up(HEADER + freed, PAGE);
	if (MOVING_THRESHOLD && (freed > threshold || ON(THRESHOLD_FALLS)) &&
	    (freed <= THRESHOLD_CAP || ON(NO_CAP)))
		threshold = freed;
}

// The size that a mapping made for `size` bytes reports.
static size_t mapped_size(size_t size, bool huge)
{
	return huge && ON(HUGE_SIZE_FILLED) ? round_up(HEADER + size, HUGE_PAGE) - HEADER : size;
}

static Block *map_block(size_t size, bool huge)
{
	size = mapped_size(size, huge);
	size_t length = round_up(HEADER + size, ON(ROUNDED_MAPPINGS) ? PAGE : 1);
	int protection = PROT_READ | PROT_WRITE | (ON(EXECUTABLE_MAPPINGS) ? PROT_EXEC : 0);
	int flags = MAP_ANONYMOUS | (ON(SHARED_MAPPINGS) ? MAP_SHARED : MAP_PRIVATE);
	if (huge)
		flags |= MAP_HUGETLB | (ON(HUGE_SIZE_BITS) ? 21 << MAP_HUGE_SHIFT : 0);

	void *start = mmap(nullptr, length, protection, flags, -1, 0);
	if (start == MAP_FAILED && !ON(UNCHECKED_MMAP))
		return nullptr;
	mappings = new_block(start, size, false, mappings);
	mappings->mapped = true;
	mappings->huge = huge;
	return mappings;
}

static void unmap_block(Block *block)
{
	if (block == mappings)
		mappings = block->next;
	else
		before(mappings, block)->next = block->next;

	size_t length = block->size + (ON(UNMAP_OMITS_HEADER) ? 0 : HEADER);
	if (block->huge && !ON(UNROUNDED_HUGE_MUNMAP))
		length = round_up(length, HUGE_PAGE);
	if (!ON(NEVER_UNMAPS))
		munmap(ON(UNMAPS_PAYLOAD) ? payload(block) : (char *)block, length);
}
