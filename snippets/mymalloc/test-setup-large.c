/*
 * A heap of 2^k bytes has the levels k down to 0, and one block at the top.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1 << 20);
	printHeapMetaInfo();
	return 0;
}
