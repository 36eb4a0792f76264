/*
 * Free neighbours of one size stay apart unless they are the two halves of one
 * block.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second, *third;

	SETUP(256);
	first = mymalloc(60);
	second = mymalloc(60);
	third = mymalloc(60);
	mymalloc(60);
	myfree(third, 60);
	myfree(second, 60);
	printHeapMetaInfo();
	mymalloc(124);
	myfree(first, 60);
	mymalloc(124);
	return 0;
}
