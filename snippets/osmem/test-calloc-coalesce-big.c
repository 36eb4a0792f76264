/*
 * A run of free blocks merges into one before calloc searches, however long it
 * is. All its old headers and payloads are zeroed.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[8], *fence, *merged;
	const size_t run = COUNT(blocks) * (64 + HEADER) - HEADER;

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(64);
	fence = os_malloc(FENCE);

	for (size_t i = 0; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	for (size_t i = 1; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	merged = os_calloc(run - ALIGNMENT, 1); /* Takes the whole run. */

	os_free(fence);
	os_free(merged);
	os_calloc(run + FENCE, 1); /* A merged block merges again. */
	return 0;
}
