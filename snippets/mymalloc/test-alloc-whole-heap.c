/*
 * One request can take the whole region. A larger one returns NULL: the region
 * never grows.
 *
 * Checks: full, preallocate.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(1025);
	mymalloc(1 << 20);
	mymalloc(1024);
	mymalloc(1);
	printHeapMetaInfo();
	return 0;
}
