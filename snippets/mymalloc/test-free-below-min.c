/*
 * Freeing a request below the smallest block size frees a whole block of that
 * size.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	SETUP_BOUNDED(1024, 32, 512);
	first = mymalloc(4);
	second = mymalloc(10);
	myfree(first, 4);
	printHeapMetaInfo();
	myfree(second, 10);
	printHeapMetaInfo();
	return 0;
}
