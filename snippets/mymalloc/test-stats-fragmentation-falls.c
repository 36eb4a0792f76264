/*
 * Freeing a block takes its share off the internal fragmentation.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP(1024);
	first = mymalloc(100);
	mymalloc(100);
	second = mymalloc(70);
	mymalloc(70);
	myfree(first, 100);
	printHeapStatistic();
	myfree(second, 70);
	printHeapStatistic();
	return 0;
}
