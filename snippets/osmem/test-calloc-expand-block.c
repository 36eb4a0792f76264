/*
 * If no block fits and the last one is free, calloc moves the break by just
 * what that block lacks. It zeroes the old part as well as the new.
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
	block = os_calloc(48, 8); /* The same block, 256 bytes longer. */
	os_free(block);
	block = os_calloc(56, 8);

	os_malloc(FENCE);
	os_free(block);
	last = os_calloc(64, 8); /* A free block that is not last cannot grow. */
	os_free(last);
	last = os_calloc(80, 8); /* Of the two free blocks, the last grows. */

	block = os_malloc(512);
	os_free(last);
	os_free(block);
	os_calloc(160, 8); /* Merged, these two are the last block. */
	return 0;
}
