/* The osmem interface, and the numbers that its rules are written in. */
#pragma once

#include "../common.h"

void *os_malloc(size_t size);
void *os_calloc(size_t count, size_t size);
void *os_realloc(void *block, size_t size);
void os_free(void *block);

#define HEADER RULE(header, 32)
#define ALIGNMENT RULE(alignment, 8)
#define PREALLOCATE RULE(preallocate, 128 * KIB)
#define MMAP_THRESHOLD RULE(mmap_threshold, 128 * KIB)
#define CALLOC_THRESHOLD RULE(calloc_threshold, 4 * KIB)
/* The least that a split may leave: a header and the smallest payload. */
#define SPLIT (HEADER + RULE(split, 8))

/* Fills the preallocation, so that each later block has to move the break. */
#define WHOLE_HEAP (PREALLOCATE - HEADER - ALIGNMENT)
/* A small live block of this size keeps its two neighbours apart. */
#define FENCE ((size_t)16)

/* Very near a threshold, allocators may differ. At these sizes they may not. */
#define MALLOC_ON_HEAP (MMAP_THRESHOLD - HEADER - ALIGNMENT)
#define CALLOC_ON_HEAP (CALLOC_THRESHOLD - 73)
#define CALLOC_MAPPED (CALLOC_THRESHOLD - 16)
#define REALLOC_ON_HEAP (MMAP_THRESHOLD / 4 * 3)
#define REALLOC_MAPPED (MMAP_THRESHOLD + 1000)

/* The `status` in a block's header. It follows the `size`. */
#define STATUS(block) (*(int *)((char *)(block) - HEADER + sizeof(size_t)))
#define STATUS_FREE 0

/* Whether each of a block's first `size` bytes is `byte`. */
static inline int holds_only(const void *block, int byte, size_t size)
{
	const unsigned char *bytes = block;

	for (size_t i = 0; i < size; i++)
		if (bytes[i] != byte)
			return 0;
	return 1;
}
