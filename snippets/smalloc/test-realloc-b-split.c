/*
 * After step b of srealloc, the merged block is split when what is left holds
 * a header and 128 bytes.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(2000);
	void *block = smalloc(200);

	smalloc(8);
	sfree(lower);
	block = srealloc(block, 2200 - SPLIT);
	smalloc(SPLIT);
	sfree(block);
	return 0;
}
