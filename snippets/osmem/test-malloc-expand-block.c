/*
 * If no block fits and the last one is free, the break moves by just what that
 * block lacks. Otherwise it moves by the rounded size plus a header.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(128);
	void *fence, *last;

	os_free(block);
	block = os_malloc(400); /* The same block, 272 bytes longer. */
	os_free(block);
	block = os_malloc(405); /* Longer by one step of the alignment. */

	fence = os_malloc(FENCE); /* The last block is in use: a new one. */
	os_free(block);
	last = os_malloc(448); /* A free block that is not last cannot grow. */

	os_free(last);
	last = os_malloc(1000); /* Of the two free blocks, the last grows. */

	os_free(last);
	os_free(fence);
	os_free(filler);
	return 0;
}
