/*
 * A request below the smallest block size gets a block of that size.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1024, 32, 512);
	mymalloc(1);
	mymalloc(16);
	mymalloc(32);
	mymalloc(33);
	printHeapMetaInfo();
	return 0;
}
