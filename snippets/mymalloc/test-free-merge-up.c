/*
 * A freed block merges with its free buddy above it.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower, *upper;

	SETUP(1024);
	lower = mymalloc(124);
	upper = mymalloc(124);
	mymalloc(252);
	myfree(upper, 124);
	myfree(lower, 124);
	printHeapMetaInfo();
	return 0;
}
