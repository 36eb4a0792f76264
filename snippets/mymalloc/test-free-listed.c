/*
 * A freed block whose buddy is in use is listed at its own level, and can be
 * had again.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(128);
	mymalloc(128);
	myfree(block, 128);
	printHeapMetaInfo();
	mymalloc(128);
	return 0;
}
