/*
 * A hole of exactly the rounded size is the best fit of all.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *wide, *exact;

	SETUP(1024);
	wide = mymalloc(112);
	exact = mymalloc(96);
	myfree(wide, 112);
	myfree(exact, 96);
	mymalloc(93);
	printHeapMetaInfo();
	return 0;
}
