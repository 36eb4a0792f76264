/*
 * calloc splits a free block between two live ones like any other. Once freed,
 * a piece of it can be split and zeroed again.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[4], *inner;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);

	os_free(blocks[1]);
	pieces[0] = os_calloc(16, 8); /* The front of the middle block. */
	inner = os_calloc(64, 8);
	pieces[1] = os_calloc(384 - 2 * HEADER, 1); /* Exactly the rest. */

	os_free(inner);
	pieces[2] = os_calloc(25, 8); /* The front of the freed piece. */
	pieces[3] = os_calloc(25, 4); /* Right after it. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(blocks[0]);
	os_free(blocks[2]);
	os_free(filler);
	return 0;
}
