/*
 * The statistics count partitions in use and holes, with their rounded sizes.
 * The hole at the end counts too.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	mymalloc(1);
	mymalloc(30);
	printHeapStatistic();
	return 0;
}
