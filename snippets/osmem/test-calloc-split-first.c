/*
 * When the first of several blocks is free, smaller arrays split it from the
 * front. Zeroing them leaves the blocks after it alone.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3];

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(896);

	os_free(blocks[0]);
	os_calloc(16, 8); /* The front of the first block. */
	os_calloc(48, 8); /* Right after it. */
	os_calloc(384 - 2 * HEADER + ALIGNMENT, 1); /* Just too large for the rest: the break moves. */
	os_calloc(384 - 2 * HEADER - ALIGNMENT, 1); /* Takes the rest. */

	os_free(blocks[1]);
	os_free(blocks[2]);
	return 0;
}
