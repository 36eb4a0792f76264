/*
 * A request is rounded up to a multiple of 4.
 *
 * Checks: alignment.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	for (int size = 1; size <= 9; size++)
		mymalloc(size);
	printHeapMetaInfo();
	return 0;
}
