/*
 * The statistics count the free blocks of every level, and add up their sizes.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(1);
	printHeapStatistic();
	mymalloc(256);
	printHeapStatistic();
	return 0;
}
