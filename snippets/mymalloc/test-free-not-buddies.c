/*
 * Free neighbours of one size stay apart unless they are the two halves of one
 * block.
 */
#include "snippet.h"

int main(void)
{
	void *second, *third;

	SETUP(256);
	mymalloc(64);
	second = mymalloc(64);
	third = mymalloc(64);
	mymalloc(64);
	myfree(third, 64);
	myfree(second, 64);
	printHeapMetaInfo();
	mymalloc(128);
	return 0;
}
