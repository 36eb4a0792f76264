/*
 * myfree is given the size that was asked for. It frees the whole block, of
 * the next power of two.
 *
 * Checks: layout.
 */
#include "snippet.h"

int main(void)
{
	void *odd, *byte;

	SETUP(1024);
	odd = mymalloc(65);
	mymalloc(65);
	byte = mymalloc(1);
	mymalloc(1);
	myfree(odd, 65);
	myfree(byte, 1);
	printHeapMetaInfo();
	return 0;
}
