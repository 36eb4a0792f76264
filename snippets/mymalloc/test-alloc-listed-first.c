/*
 * A request takes a block of its own level if one is free. Otherwise it splits
 * one from the nearest level above.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(60);
	mymalloc(200);
	mymalloc(20);
	mymalloc(100);
	mymalloc(30);
	mymalloc(50);
	printHeapMetaInfo();
	return 0;
}
