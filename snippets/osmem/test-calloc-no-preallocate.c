/*
 * A zero count or size gives NULL, and calloc maps any array that takes a page
 * or more with its header. Neither makes a heap.
 *
 * Checks: zero-size, late-heap, mapping, calloc-threshold, calloc-header.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[5];

	os_free(os_calloc(0, 8)); /* NULL, and freeing NULL does nothing. */
	os_free(os_calloc(8, 0));
	os_free(os_calloc(0, 0));

	blocks[0] = os_calloc(CALLOC_THRESHOLD / 4, 5); /* The product decides. */
	blocks[1] = os_calloc(3, CALLOC_THRESHOLD + 1); /* The product is rounded up. */
	blocks[2] = os_calloc(MMAP_THRESHOLD, 2);
	blocks[3] = os_calloc(1, CALLOC_THRESHOLD);
	blocks[4] = os_calloc(1, CALLOC_MAPPED_BY_HEADER);

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	return 0;
}
