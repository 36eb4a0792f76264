/*
 * A request of 1 byte takes a block of level 0.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(64);
	mymalloc(1);
	printHeapMetaInfo();
	mymalloc(1);
	mymalloc(1);
	printHeapMetaInfo();
	return 0;
}
