/*
 * The small pieces at the end of the region are used before a larger piece is
 * split.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(512 + 512 + 128 + 32, 32, 512);
	mymalloc(32);
	mymalloc(64);
	mymalloc(128);
	printHeapMetaInfo();
	return 0;
}
