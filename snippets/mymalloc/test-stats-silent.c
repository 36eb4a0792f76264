/*
 * In the threaded allocators, printHeapStatistic may print anything or
 * nothing. It leaves the heap as it was.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	printHeapStatistic();
	mymalloc(100);
	return 0;
}
