/*
 * Merging goes on level by level. Once everything is freed, the region is one
 * block again.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP(1024);
	first = mymalloc(3);
	second = mymalloc(100);
	myfree(first, 3);
	printHeapMetaInfo();
	myfree(second, 100);
	printHeapMetaInfo();
	mymalloc(1020);
	return 0;
}
