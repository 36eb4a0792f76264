/*
 * The region has exactly the size asked for, even when that is not a multiple
 * of 4.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(102);
	printHeapMetaInfo();
	printHeap();
	mymalloc(101); /* 104 bytes once rounded */
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
