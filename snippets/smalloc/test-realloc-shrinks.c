/*
 * srealloc of a heap block to a smaller size returns the same pointer.
 *
 * Checks: shrink.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(4000);
	void *block;

	smalloc(8);
	block = smalloc(4000);
	smalloc(8);
	sfree(hole);
	block = srealloc(block, 3984);
	block = srealloc(block, 96);
	sfree(block);
	return 0;
}
