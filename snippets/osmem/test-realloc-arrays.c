/*
 * A block that moves goes where malloc would put it, from the heap to a mapping
 * or back, and keeps its data. realloc of a freed heap block gives NULL.
 *
 * Checks: mmap-threshold, remap, freed-block, alignment.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 1, 27, 100, 226, CALLOC_THRESHOLD + 5, MMAP_THRESHOLD / 4 };
	const size_t later[] = { 333, 5, 2 * CALLOC_THRESHOLD, 64, REALLOC_ON_HEAP, 999 };
	void *blocks[COUNT(sizes)], *freed, *array;

	fill_heap();
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(NULL, sizes[i]);
	os_malloc(FENCE);

	freed = fenced(128);
	os_free(freed);
	os_realloc(freed, 64); /* It is free: NULL, and nothing changes. */

	blocks[3] = os_realloc(blocks[3], (226 + ALIGNMENT - 1) & -ALIGNMENT); /* Its padding is now data. */
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(blocks[i], REALLOC_MAPPED + 1001 * i); /* To a mapping. */
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = os_realloc(blocks[i], later[i]); /* Back to the heap. */

	array = os_calloc(1, CALLOC_THRESHOLD + 64);
	array = os_realloc(array, REALLOC_ON_HEAP); /* Copies only what the mapping holds. */

	os_free(array);
	for (size_t i = 0; i < COUNT(sizes); i++)
		os_free(blocks[i]);
	return 0;
}
