/*
 * A buddy is found from a block's offset in the region, not from its address.
 * Here the region starts on an odd page.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[4];

	sbrk((4 * KIB - (size_t)sbrk(0)) % (8 * KIB));
	SETUP(16384);
	for (int i = 0; i < 4; i++)
		blocks[i] = mymalloc(4092);
	myfree(blocks[1], 4092);
	myfree(blocks[2], 4092);
	printHeapMetaInfo();
	myfree(blocks[0], 4092);
	myfree(blocks[3], 4092);
	printHeapMetaInfo();
	return 0;
}
