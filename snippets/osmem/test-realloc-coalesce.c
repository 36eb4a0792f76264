/*
 * A growing block absorbs the free block after it rather than move, then splits
 * off what it does not need. It never absorbs the block before it.
 */
#include "snippet.h"

int main(void)
{
	const size_t pair = 256 + HEADER + 256;
	void *filler = os_malloc(WHOLE_HEAP);
	void *hole = os_malloc(pair);
	void *blocks[7], *behind;

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(256);

	os_free(hole);
	os_free(blocks[1]);
	blocks[0] = os_realloc(blocks[0], pair); /* Stays, though the hole fits too. */
	hole = os_malloc(pair);

	os_free(blocks[3]);
	blocks[2] = os_realloc(blocks[2], 320); /* Stays, and splits. */
	behind = os_malloc(192); /* Exactly the rest. */

	os_free(blocks[4]);
	blocks[5] = os_realloc(blocks[5], 400); /* Not backwards: the break moves. */

	os_free(hole);
	os_free(blocks[0]);
	os_free(blocks[2]);
	os_free(behind);
	os_free(blocks[5]);
	os_free(blocks[6]);
	os_free(filler);
	return 0;
}
