/*
 * A run of free blocks merges into one, however long it is and in whatever
 * order it was freed.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[16], *fence, *merged;
	const size_t run = COUNT(blocks) * (64 + HEADER) - HEADER;

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(64);
	fence = os_malloc(FENCE);

	for (size_t i = 0; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	for (size_t i = 1; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	merged = os_malloc(run - ALIGNMENT); /* Takes the whole run. */

	os_free(fence);
	os_free(merged);
	os_malloc(run + FENCE); /* A merged block merges again. */
	return 0;
}
