/*
 * The region is cut from offset 0 into the largest powers of two that fit:
 * 1200 is 1024 + 128 + 32 + 16.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1200, 1, 1024);
	printHeapMetaInfo();
	return 0;
}
