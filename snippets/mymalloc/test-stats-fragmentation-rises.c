/*
 * Each live block adds its size less the size asked for to the internal
 * fragmentation.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	printHeapStatistic();
	mymalloc(64);
	mymalloc(129);
	printHeapStatistic();
	return 0;
}
