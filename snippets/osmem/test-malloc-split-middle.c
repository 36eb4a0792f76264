/*
 * A free block between two live ones splits like any other. Once freed, a piece
 * of it can be split again, and so can pieces that have merged.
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
	os_malloc(128); /* The front of the middle block. */
	inner = os_malloc(512);
	os_malloc(256 - 2 * HEADER - ALIGNMENT); /* Takes the rest. */

	os_free(inner);
	pieces[0] = os_malloc(256); /* The front of the freed piece. */
	pieces[1] = os_malloc(256 - HEADER - ALIGNMENT); /* Takes its rest. */

	os_free(pieces[0]);
	os_free(pieces[1]);
	os_malloc(384); /* The front of the two together. */
	os_malloc(64); /* Right after it. */

	os_free(blocks[0]);
	os_free(blocks[2]);
	return 0;
}
