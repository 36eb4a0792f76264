/*
 * After step a of srealloc, the block is split when what is left holds a
 * header and 128 bytes.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(1000 + HEADER + SPLIT);

	smalloc(8);
	block = srealloc(block, 1000);
	smalloc(SPLIT);
	sfree(block);
	return 0;
}
