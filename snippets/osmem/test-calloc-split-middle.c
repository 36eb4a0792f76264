/*
 * calloc splits a free block between two live ones like any other. Once freed,
 * a piece of it can be split and zeroed again, and so can pieces that have
 * merged.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *inner, *pieces[2];

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(896);

	os_free(blocks[1]);
	os_calloc(16, 8); /* The front of the middle block. */
	inner = os_calloc(64, 8);
	os_calloc(256 - 2 * HEADER - ALIGNMENT, 1); /* Takes the rest. */

	os_free(inner);
	pieces[0] = os_calloc(32, 8); /* The front of the freed piece. */
	pieces[1] = os_calloc(256 - HEADER - ALIGNMENT, 1); /* Takes its rest. */

	os_free(pieces[0]);
	os_free(pieces[1]);
	os_calloc(48, 8); /* The front of the two together. */
	os_calloc(8, 8); /* Right after it. */

	os_free(blocks[0]);
	os_free(blocks[2]);
	return 0;
}
