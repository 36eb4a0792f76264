/*
 * Merging goes on level by level. Once everything is freed, the region is one
 * block again.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP(1024);
	first = mymalloc(4);
	second = mymalloc(100);
	myfree(first, 4);
	printHeapMetaInfo();
	myfree(second, 100);
	printHeapMetaInfo();
	mymalloc(1024);
	return 0;
}
