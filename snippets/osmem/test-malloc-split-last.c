/*
 * When the last of several blocks is free, smaller requests split it from the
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
	pieces[0] = os_malloc(50); /* The front of the last block. */
	pieces[1] = os_malloc(300); /* Right after it. */
	pieces[2] = os_malloc(800); /* The rest is last, so it grows. */
	pieces[3] = os_malloc(24); /* A new block after all of them. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(blocks[0]);
	os_free(blocks[1]);
	os_free(filler);
	return 0;
}
