/*
 * A block that moves goes where malloc would put it, from the heap to a mapping
 * or back, and keeps its data. realloc of a freed heap block gives NULL.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 1, 27, 100, 1001, CALLOC_THRESHOLD + 5, MMAP_THRESHOLD / 4 };
	const size_t later[] = { 333, 5, 2 * CALLOC_THRESHOLD, 64, REALLOC_ON_HEAP, 999 };
	void *blocks[COUNT(sizes)], *fence;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(NULL, sizes[i]);
	fence = os_malloc(FENCE);

	os_free(blocks[2]);
	os_realloc(blocks[2], 50); /* It is free: NULL, and nothing changes. */
	blocks[2] = os_malloc(sizes[2]);

	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(blocks[i], REALLOC_MAPPED + 1001 * i); /* To a mapping. */
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(blocks[i], later[i]); /* Back to the heap. */

	for (size_t i = 0; i < COUNT(sizes); i++)
		os_free(blocks[i]);
	os_free(fence);
	os_free(filler);
	return 0;
}
