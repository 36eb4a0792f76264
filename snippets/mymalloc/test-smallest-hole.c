/*
 * Best fit takes the smallest hole that is large enough, wherever it lies.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *wide, *small, *tight, *medium;

	SETUP(2048);
	wide = mymalloc(400);
	small = mymalloc(60);
	tight = mymalloc(120);
	medium = mymalloc(200);
	myfree(wide, 400);
	myfree(small, 60);
	myfree(tight, 120);
	myfree(medium, 200);
	mymalloc(100);
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
