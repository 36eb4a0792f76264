/*
 * A request that fills a hole exactly takes all of it, and leaves no empty
 * hole behind.
 *
 * Checks: split, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(1000);
	mymalloc(24);
	printHeapMetaInfo();
	return 0;
}
