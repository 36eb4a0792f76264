/*
 * No piece is larger than the largest block, and the levels end there: 1200
 * gives four of 256, then 128 + 32.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1200, 32, 256);
	printHeapMetaInfo();
	return 0;
}
