/*
 * The hole at the end of the region competes like any other: it is taken when
 * it is the smallest that fits.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *wide;

	SETUP(1024);
	wide = mymalloc(600);
	mymalloc(300);
	myfree(wide, 600);
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
