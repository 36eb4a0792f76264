/*
 * When the first of several blocks is free, smaller requests split it from the
 * front. The blocks after it are left alone.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[4];
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);

	os_free(blocks[0]);
	pieces[0] = os_malloc(96); /* The front of the first block. */
	pieces[1] = os_malloc(400); /* Right after it. */
	pieces[2] = os_malloc(528); /* Too large for the rest: the break moves. */
	pieces[3] = os_malloc(528 - 2 * HEADER); /* Exactly the rest. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(blocks[1]);
	os_free(blocks[2]);
	os_free(filler);
	return 0;
}
