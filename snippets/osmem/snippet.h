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

/* A small live block of this size keeps its two neighbours apart. */
#define FENCE ((size_t)64)

/* Very near a threshold, allocators may differ. At these sizes they may not. */
#define MALLOC_ON_HEAP (MMAP_THRESHOLD - HEADER - ALIGNMENT)
#define CALLOC_ON_HEAP (CALLOC_THRESHOLD - (HEADER + ALIGNMENT < 73 ? 73 : HEADER + ALIGNMENT))
#define CALLOC_MAPPED_BY_HEADER (CALLOC_THRESHOLD - 16)
#define REALLOC_ON_HEAP (MMAP_THRESHOLD / 4 * 3)
#define REALLOC_MAPPED (MMAP_THRESHOLD + 1000)

/* Allocates the preallocation, from byte `used` up to its last `spare` bytes. */
static inline void *take_heap(size_t used, size_t spare)
{
	size_t left = PREALLOCATE > used ? PREALLOCATE - used : 0;

	while (MMAP_THRESHOLD > 0 && left > MMAP_THRESHOLD) {
		os_malloc(MMAP_THRESHOLD / 2 - HEADER);
		left -= MMAP_THRESHOLD / 2;
	}
	return left > HEADER + spare ? os_malloc(left - HEADER - spare) : NULL;
}

/*
 * Makes each later block move the break. One block of the whole preallocation
 * could be mapped, so this leaves a rest that is too small to split.
 */
static inline void fill_heap(void)
{
	take_heap(0, HEADER / 2 > ALIGNMENT ? HEADER / 2 : ALIGNMENT);
}

/*
 * As fill_heap, for a test that needs the break itself. It also uses up what is
 * left to an allocator whose preallocation or threshold is not the spec's.
 */
static inline void reach_break(void)
{
	size_t size = FENCE;

	fill_heap();
	for (int tries = 0; tries < 64; tries++) {
		size_t end = (size_t)os_malloc(size) + size;
		size_t left = (size_t)sbrk(0) - end;

		if (left < SPLIT || left > MIB)
			return;
		size = left - HEADER < 16 * KIB ? left - HEADER : 16 * KIB - HEADER;
	}
}

/* A block with a live one after it. */
static inline void *fenced(size_t size)
{
	void *block = os_malloc(size);

	os_malloc(FENCE);
	return block;
}

/* 0 if the spec waives what the next two functions ask. */
#define PINS_FREED_MEMORY RULE(pins_freed_memory, 1)

/* Whether the `status` in a freed block's header, which follows the `size`, is 0. */
static inline int is_marked_free(const void *block)
{
	return !PINS_FREED_MEMORY || *(const int *)((const char *)block - HEADER + sizeof(size_t)) == 0;
}

/* Whether each of a freed block's first `size` bytes is `byte`. */
static inline int still_holds(const void *block, int byte, size_t size)
{
	const unsigned char *bytes = block;

	for (size_t i = 0; i < size; i++)
		if (bytes[i] != byte)
			return !PINS_FREED_MEMORY;
	return 1;
}
