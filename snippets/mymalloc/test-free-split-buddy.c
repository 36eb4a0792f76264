/*
 * A block does not merge with a buddy that is split, even when the first part
 * of that buddy is free.
 */
#include "snippet.h"

int main(void)
{
	void *whole, *part;

	SETUP(256);
	whole = mymalloc(128);
	part = mymalloc(64);
	mymalloc(64);
	myfree(part, 64);
	myfree(whole, 128);
	printHeapMetaInfo();
	return 0;
}
