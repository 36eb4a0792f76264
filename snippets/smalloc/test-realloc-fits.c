/*
 * srealloc keeps a block that is large enough, and the block keeps its size.
 * So it can shrink and grow back in place.
 *
 * Checks: shrink.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(2000);
	void *block = smalloc(2000);

	sfree(hole);
	block = srealloc(block, 10);
	block = srealloc(block, 1000);
	block = srealloc(block, 1999);
	sfree(block);
	return 0;
}
