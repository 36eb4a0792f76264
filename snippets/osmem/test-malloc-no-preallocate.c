/*
 * A size of zero gives NULL, and a large block is one private, anonymous
 * mapping of its rounded size plus a header. Neither makes a heap.
 *
 * Checks: zero-size, late-heap, mapping, mmap-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3];

	os_free(os_malloc(0)); /* NULL, and freeing NULL does nothing. */

	blocks[0] = os_malloc(MMAP_THRESHOLD);
	blocks[1] = os_malloc(MMAP_THRESHOLD + 1); /* The length is rounded up. */
	blocks[2] = os_malloc(3 * MMAP_THRESHOLD + 100);

	os_free(blocks[1]); /* Unmaps the length that was mapped. */
	blocks[1] = os_malloc(MMAP_THRESHOLD + 1); /* A new mapping. */

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	return 0;
}
