/*
 * A request of the largest block size succeeds. One byte more returns NULL,
 * however much is free.
 *
 * Checks: full, preallocate.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1024, 32, 256);
	mymalloc(257);
	mymalloc(256);
	mymalloc(512);
	printHeapMetaInfo();
	return 0;
}
