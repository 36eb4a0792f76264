/*
 * When the first of several blocks is free, smaller requests split it from the
 * front. The blocks after it are left alone.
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
	os_malloc(128); /* The front of the first block. */
	os_malloc(384); /* Right after it. */
	os_malloc(384 - 2 * HEADER + ALIGNMENT); /* Just too large for the rest: the break moves. */
	os_malloc(384 - 2 * HEADER - ALIGNMENT); /* Takes the rest. */

	os_free(blocks[1]);
	os_free(blocks[2]);
	return 0;
}
