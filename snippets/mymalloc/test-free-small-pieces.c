/*
 * A small piece at the end of the region has no buddy. Its parts merge back
 * into it, and no further.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *last, *part;

	SETUP_BOUNDED(512 + 128 + 32, 16, 512);
	last = mymalloc(32);
	part = mymalloc(16);
	myfree(last, 32);
	myfree(part, 16);
	printHeapMetaInfo();
	return 0;
}
