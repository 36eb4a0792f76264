/*
 * Every search starts at offset 0, not where the last one ended.
 *
 * Checks: reuse.
 */
#include "snippet.h"

int main(void)
{
	void *first;

	SETUP(1024);
	first = mymalloc(40);
	mymalloc(40);
	myfree(first, 40);
	mymalloc(200);
	mymalloc(40);
	printHeapMetaInfo();
	return 0;
}
