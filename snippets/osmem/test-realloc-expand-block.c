/*
 * The last block grows where it is: the break moves by just what it lacks. A
 * block that moves grows a free last block, as malloc would.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(128);
	void *fence, *last;

	block = os_realloc(block, 400); /* The break moves by 272. */
	block = os_realloc(block, 401); /* By one step of the alignment. */
	block = os_realloc(block, 403); /* Within the padding: no syscall. */
	block = os_realloc(block, 2 * CALLOC_THRESHOLD);

	fence = os_malloc(FENCE);
	last = os_malloc(256);
	os_free(last);
	block = os_realloc(block, 3 * CALLOC_THRESHOLD); /* Moves past the fence, into `last`. */
	block = os_realloc(block, REALLOC_ON_HEAP); /* Now it is last again. */

	os_free(block);
	os_free(fence);
	os_free(filler);
	return 0;
}
