/*
 * Equal blocks fill the region from offset 0 upwards. Once it is full,
 * mymalloc returns NULL.
 *
 * Checks: split, full.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	for (int i = 0; i < 16; i++)
		mymalloc(60);
	mymalloc(1);
	printHeapMetaInfo();
	return 0;
}
