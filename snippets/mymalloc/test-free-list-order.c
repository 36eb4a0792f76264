/*
 * Each level lists its blocks by rising offset, in whatever order they were
 * freed. A request takes the first.
 *
 * Checks: tie, layout.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[8];

	SETUP(512);
	for (int i = 0; i < 8; i++)
		blocks[i] = mymalloc(60);
	myfree(blocks[4], 60);
	myfree(blocks[0], 60);
	myfree(blocks[6], 60);
	myfree(blocks[2], 60);
	printHeapMetaInfo();
	mymalloc(60);
	mymalloc(60);
	return 0;
}
