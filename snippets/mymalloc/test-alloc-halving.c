/*
 * A block is halved until it has the size needed. The request keeps the lower
 * half, and each upper half is listed as free.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
