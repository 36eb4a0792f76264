/*
 * First fit takes the lowest hole that is large enough, even when a later one
 * fits exactly.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *small, *wide, *exact;

	SETUP(1024);
	small = mymalloc(40);
	wide = mymalloc(300);
	exact = mymalloc(100);
	mymalloc(4);
	myfree(small, 40);
	myfree(wide, 300);
	myfree(exact, 100);
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
