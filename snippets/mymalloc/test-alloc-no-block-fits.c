/*
 * When no single free block is large enough, mymalloc returns NULL and changes
 * nothing, however many bytes are free.
 *
 * Checks: split, full.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(4);
	mymalloc(513);
	printHeapMetaInfo();
	mymalloc(512);
	mymalloc(257);
	printHeapMetaInfo();
	return 0;
}
