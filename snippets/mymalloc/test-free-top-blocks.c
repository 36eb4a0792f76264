/*
 * Blocks of the largest size never merge with each other.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP_BOUNDED(1024, 32, 256);
	first = mymalloc(256);
	second = mymalloc(40);
	myfree(first, 256);
	myfree(second, 40);
	printHeapMetaInfo();
	mymalloc(512);
	return 0;
}
