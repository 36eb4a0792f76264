/*
 * When the last of several blocks is free, smaller arrays split it from the
 * front. New blocks then follow all of the pieces.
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

	os_free(blocks[2]);
	os_calloc(8, 8); /* The front of the last block. */
	os_calloc(40, 8); /* Right after it. */
	os_calloc(512 - 2 * HEADER - ALIGNMENT, 1); /* Takes the rest. */
	os_calloc(16, 8); /* A new block after all of them. */

	os_free(blocks[0]);
	os_free(blocks[1]);
	return 0;
}
