/* libc's interface. Under brkcheck each block is checked for alignment, bounds, overlap and contents. */
#pragma once

#include "../common.h"
#include <malloc.h>

#define PAGE ((size_t)4096)

/* Fills some memory, and then frees it for the next request to find. */
static inline void leave_dirty(size_t size)
{
	void *block = malloc(size);

	if (block)
		memset(block, 0xa5, size);
	free(block);
}

/* Takes aligned blocks between plain ones, resizes one of each size, and frees them all. */
static inline void try_alignment(void *(*allocate)(size_t alignment, size_t size), size_t alignment)
{
	const size_t sizes[] = { 1, 24, 100, PAGE, 5000, 300 * KIB };

	for (size_t i = 0; i < COUNT(sizes); i++) {
		void *before = malloc(24), *first = allocate(alignment, sizes[i]);
		void *between = malloc(40), *second = allocate(alignment, sizes[i]);

		free(first);
		free(malloc(sizes[i]));
		if (second)
			free(realloc(second, sizes[i] + 200));
		free(before);
		free(between);
	}
}
