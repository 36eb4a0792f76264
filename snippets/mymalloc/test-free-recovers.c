/*
 * A full region gives NULL. After a block is freed, the same request succeeds.
 *
 * Checks: full, reuse.
 */
#include "snippet.h"

int main(void)
{
	void *first, *last;

	SETUP(1024);
	first = mymalloc(256);
	mymalloc(256);
	last = mymalloc(512);
	mymalloc(256);
	myfree(first, 256);
	mymalloc(256);
	mymalloc(512);
	myfree(last, 512);
	mymalloc(512);
	printHeapMetaInfo();
	return 0;
}
