/*
 * A rest of exactly the smallest block size is still a piece.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(512 + 512 + 32, 32, 512);
	printHeapMetaInfo();
	return 0;
}
