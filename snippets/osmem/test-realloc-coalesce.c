/*
 * A growing block absorbs the free block after it rather than move. It never
 * absorbs the block before it.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	const size_t pair = 256 + HEADER + 256;
	void *hole, *blocks[5], *block, *before;

	fill_heap();
	hole = fenced(pair);
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(256);
	os_malloc(FENCE);

	os_free(hole);
	os_free(blocks[1]);
	os_realloc(blocks[0], pair); /* Stays, though the hole fits too. */
	os_malloc(pair);

	os_free(blocks[3]);
	os_realloc(blocks[4], 384); /* Not backwards: the break moves. */
	os_malloc(pair);

	block = os_malloc(256);
	os_free(os_malloc(256));
	block = os_realloc(block, 257); /* Takes a little of the free last block. */
	os_malloc(256 - ALIGNMENT);
	before = os_realloc(block, 640); /* Moves with all 257 bytes. */

	/* With too small a free block after it, it may stay or move, and only has to be safe. */
	block = os_malloc(704);
	os_free(os_malloc(320));
	os_free(before);
	os_free(os_realloc(block, 1280));
	return 0;
}
