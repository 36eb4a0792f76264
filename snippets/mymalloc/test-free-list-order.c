/*
 * Each level lists its blocks by rising offset, in whatever order they were
 * freed. A request takes the first.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[8];

	SETUP(512);
	for (int i = 0; i < 8; i++)
		blocks[i] = mymalloc(64);
	myfree(blocks[4], 64);
	myfree(blocks[0], 64);
	myfree(blocks[6], 64);
	myfree(blocks[2], 64);
	printHeapMetaInfo();
	mymalloc(64);
	mymalloc(64);
	return 0;
}
