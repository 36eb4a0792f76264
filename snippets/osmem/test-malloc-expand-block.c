/*
 * If no block fits and the last one is free, the break moves by just what that
 * block lacks.
 *
 * Checks: grow-top.
 */
#include "snippet.h"

int main(void)
{
	void *block, *last;

	reach_break();
	block = os_malloc(128);
	os_free(block);
	block = os_malloc(384); /* The same block, 256 bytes longer. */

	os_malloc(2 * MMAP_THRESHOLD); /* A mapping is no part of the heap. */
	os_free(block);
	block = os_malloc(448); /* So this block is still the last. */

	os_malloc(FENCE);
	os_free(block);
	last = os_malloc(512); /* A free block that is not last cannot grow. */
	os_free(last);
	last = os_malloc(640); /* Of the two free blocks, the last grows. */

	block = os_malloc(512);
	os_free(last);
	os_free(block);
	os_malloc(1280); /* Merged, these two are the last block. */
	return 0;
}
