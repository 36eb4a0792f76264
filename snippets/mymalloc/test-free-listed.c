/*
 * A freed block whose buddy is in use is listed at its own level, and can be
 * had again.
 *
 * Checks: reuse, layout.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(124);
	mymalloc(124);
	myfree(block, 124);
	printHeapMetaInfo();
	mymalloc(124);
	return 0;
}
