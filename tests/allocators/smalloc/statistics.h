// The statistics, counted afresh from the two lists.
#pragma once

#include "mapping.h"

struct Totals {
	size_t free_blocks, free_bytes, blocks, bytes;
};

// Calls of sfree on a block that was already free.
static size_t second_frees;

static Totals totals()
{
	Totals sum = {ON(SECOND_FREE_COUNTS) ? second_frees : 0, 0, 0, 0};
	for (Block *block = heap; block; block = block->next) {
		if (block->free) {
			sum.free_blocks++;
			sum.free_bytes += block->size + (ON(FREE_BYTES_WITH_HEADERS) ? HEADER : 0);
		}
		sum.blocks += !(block->free && ON(BLOCKS_OMIT_FREE));
		sum.bytes += block->free && ON(BYTES_OMIT_FREE) ? 0 : block->size;
	}
	for (Block *block = mappings; block && !ON(UNCOUNTED_MAPPINGS); block = block->next) {
		sum.blocks++;
		sum.bytes += ON(COUNTS_PAGE_ROUNDING) ? round_up(HEADER + block->size, PAGE) - HEADER : block->size;
	}
	return sum;
}
