/*
 * If no block fits and the last one is free, calloc moves the break by just
 * what that block lacks. It zeroes the old part as well as the new.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(128);
	void *fence, *last;

	os_free(block);
	block = os_calloc(50, 8); /* The same block, 272 bytes longer. */
	os_free(block);
	block = os_calloc(81, 5); /* Longer by one step of the alignment. */

	fence = os_calloc(FENCE, 1); /* The last block is in use: a new one. */
	os_free(block);
	last = os_calloc(56, 8); /* A free block that is not last cannot grow. */

	os_free(last);
	last = os_calloc(125, 8); /* Of the two free blocks, the last grows. */

	os_free(last);
	os_free(fence);
	os_free(filler);
	return 0;
}
