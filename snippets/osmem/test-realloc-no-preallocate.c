/*
 * realloc of NULL acts as malloc, and a mapping that stays large moves to a new
 * mapping, even to shrink. Neither makes a heap.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	os_free(os_realloc(NULL, 0)); /* NULL, like malloc(0). */

	block = os_realloc(NULL, MMAP_THRESHOLD);
	block = os_realloc(block, 2 * MMAP_THRESHOLD); /* Maps, copies, then unmaps. */
	block = os_realloc(block, 2 * MMAP_THRESHOLD + 1); /* Moves, even within a page. */
	block = os_realloc(block, REALLOC_MAPPED); /* Moves to shrink. */

	os_realloc(block, 0); /* Unmaps it and gives NULL. */
	return 0;
}
