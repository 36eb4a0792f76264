/* A freed block merges with its free buddy above it. */
#include "snippet.h"

int main(void)
{
	void *lower, *upper;

	SETUP(1024);
	lower = mymalloc(128);
	upper = mymalloc(128);
	mymalloc(256);
	myfree(upper, 128);
	myfree(lower, 128);
	printHeapMetaInfo();
	return 0;
}
