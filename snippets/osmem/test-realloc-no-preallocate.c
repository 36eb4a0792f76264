/*
 * realloc of NULL acts as malloc, and a mapping that stays large moves to a new
 * mapping, even to shrink. Neither makes a heap.
 *
 * Checks: zero-size, late-heap, mapping, remap.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	os_free(os_realloc(NULL, 0)); /* NULL, like malloc(0). */

	block = os_realloc(NULL, MMAP_THRESHOLD + 64);
	block = os_realloc(block, 2 * MMAP_THRESHOLD); /* Maps, copies, then unmaps. */
	block = os_realloc(block, 2 * MMAP_THRESHOLD + 64); /* Moves, even within a page. */
	block = os_realloc(block, REALLOC_MAPPED); /* Moves to shrink. */
	os_realloc(block, 0); /* Unmaps it and gives NULL. */

	/* A mapping may be smaller than the threshold. */
	block = os_calloc(2, CALLOC_THRESHOLD);
	os_free(os_realloc(block, REALLOC_MAPPED));

	/* These may go to the heap or not, so they only have to be safe. */
	block = os_malloc(MMAP_THRESHOLD - ALIGNMENT);
	os_free(os_realloc(block, MMAP_THRESHOLD));
	return 0;
}
