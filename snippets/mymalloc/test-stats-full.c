/*
 * A full region has no free blocks, and a request that returns NULL adds no
 * fragmentation.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(1000);
	mymalloc(100);
	printHeapStatistic();
	return 0;
}
