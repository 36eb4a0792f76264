/*
 * A block does not merge with a buddy that is split, even when the first part
 * of that buddy is free.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *whole, *part, *rest;

	SETUP(256);
	whole = mymalloc(124);
	part = mymalloc(60);
	rest = mymalloc(60);
	myfree(part, 60);
	myfree(whole, 124);
	printHeapMetaInfo();
	myfree(rest, 60);
	mymalloc(252);
	return 0;
}
