/*
 * The gap between a small request and the smallest block size counts as
 * fragmentation, until the block is freed.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP_BOUNDED(1024, 32, 512);
	block = mymalloc(4);
	mymalloc(10);
	printHeapStatistic();
	myfree(block, 4);
	printHeapStatistic();
	return 0;
}
