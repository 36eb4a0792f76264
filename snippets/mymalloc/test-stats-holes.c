/*
 * The statistics count holes that lie side by side one by one.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP(1024);
	first = mymalloc(100);
	second = mymalloc(200);
	mymalloc(300);
	myfree(first, 100);
	myfree(second, 200);
	printHeapStatistic();
	return 0;
}
