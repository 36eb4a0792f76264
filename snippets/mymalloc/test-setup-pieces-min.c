/*
 * A rest smaller than the smallest block is left out, also from the total:
 * 1200 gives 512 + 512 + 128 + 32.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1200, 32, 512);
	printHeapMetaInfo();
	return 0;
}
