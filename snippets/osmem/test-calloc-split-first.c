/*
 * When the first of several blocks is free, smaller arrays split it from the
 * front. Zeroing them leaves the blocks after it alone.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[4];
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);

	os_free(blocks[0]);
	pieces[0] = os_calloc(12, 8); /* The front of the first block. */
	pieces[1] = os_calloc(50, 8); /* Right after it. */
	pieces[2] = os_calloc(66, 8); /* Too large for the rest: the break moves. */
	pieces[3] = os_calloc(528 - 2 * HEADER, 1); /* Exactly the rest. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(blocks[1]);
	os_free(blocks[2]);
	os_free(filler);
	return 0;
}
