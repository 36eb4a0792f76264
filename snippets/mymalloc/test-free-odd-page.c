/*
 * A buddy is found from a block's offset in the region, not from its address.
 * Here the region starts on an odd page.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[4];

	sbrk((4 * KIB - (size_t)sbrk(0)) % (8 * KIB));
	SETUP(16384);
	for (int i = 0; i < 4; i++)
		blocks[i] = mymalloc(4096);
	myfree(blocks[1], 4096);
	myfree(blocks[2], 4096);
	printHeapMetaInfo();
	myfree(blocks[0], 4096);
	myfree(blocks[3], 4096);
	printHeapMetaInfo();
	return 0;
}
