/*
 * When the last of several blocks is free, smaller arrays split it from the
 * front. What is left becomes the last block.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[4];
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);

	os_free(blocks[2]);
	pieces[0] = os_calloc(10, 5); /* The front of the last block. */
	pieces[1] = os_calloc(75, 4); /* Right after it. */
	pieces[2] = os_calloc(100, 8); /* The rest is last, so it grows. */
	pieces[3] = os_calloc(3, 8); /* A new block after all of them. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(blocks[0]);
	os_free(blocks[1]);
	os_free(filler);
	return 0;
}
