/*
 * The statistics count the last partition when it is in use. A full region has
 * no holes.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *first;

	SETUP(1024);
	first = mymalloc(24);
	mymalloc(1000);
	printHeapStatistic();
	myfree(first, 24);
	printHeapStatistic();
	return 0;
}
