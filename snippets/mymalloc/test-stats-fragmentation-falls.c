/*
 * Freeing a block takes its share off the internal fragmentation, whether or
 * not it merges.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP(1024);
	first = mymalloc(100);
	second = mymalloc(70);
	myfree(first, 100);
	printHeapStatistic();
	myfree(second, 70);
	printHeapStatistic();
	return 0;
}
