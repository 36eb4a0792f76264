/*
 * A call that returns NULL releases its lock like any other, so the next call
 * can go ahead.
 *
 * Checks: full.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(100);
	mymalloc(2000);
	mymalloc(100);
	mymalloc(2000);
	myfree(block, 100);
	return 0;
}
