/*
 * Every size is rounded up to the alignment. Blocks below the mmap threshold go
 * on the heap, and the others are mapped.
 *
 * Checks: alignment, mmap-threshold.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = {
		/* On the heap. */
		1, 2, 7, 8, 9, 15, 16, 17, 31, 33, 100, 255, 1001,
		CALLOC_THRESHOLD - 1, CALLOC_THRESHOLD, CALLOC_THRESHOLD + 1,
		MMAP_THRESHOLD / 2 + 3, MALLOC_ON_HEAP,
		/* Mapped. */
		MMAP_THRESHOLD + 7, 2 * MMAP_THRESHOLD + 9, 8 * MMAP_THRESHOLD,
		/* On the heap again, right after the others. */
		3, 60,
	};
	void *blocks[COUNT(sizes)];

	fill_heap();
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_malloc(sizes[i]);
	for (size_t i = 0; i < COUNT(sizes); i++)
		os_free(blocks[i]);
	return 0;
}
