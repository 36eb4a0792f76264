/*
 * A request of 2^k bytes takes a block of 2^k. One byte more takes a block
 * twice that size.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(4096);
	for (int size = 2; size <= 512; size *= 2) {
		mymalloc(size);
		if (size == 2)
			printHeapMetaInfo();
		mymalloc(size + 1);
	}
	printHeapMetaInfo();
	return 0;
}
