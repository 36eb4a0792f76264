/*
 * myfree turns a partition into a hole, which later requests can take whole or
 * split.
 *
 * Checks: reuse, layout.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(100);
	mymalloc(100);
	myfree(block, 100);
	printHeapMetaInfo();
	block = mymalloc(100);
	myfree(block, 100);
	mymalloc(40);
	mymalloc(60);
	printHeapMetaInfo();
	return 0;
}
