/*
 * A heap of 1 byte has a single level, A[0], with one block.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1);
	printHeapMetaInfo();
	return 0;
}
