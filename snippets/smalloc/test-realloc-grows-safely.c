/*
 * srealloc may grow a block in place or move it. Either way its data survives
 * and no other block is harmed.
 *
 * Checks: move.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(200);
	void *block = smalloc(1001);
	void *upper = smalloc(200);

	smalloc(100);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 1100);
	smalloc(100);
	block = srealloc(block, 5000);
	block = srealloc(block, 500);
	sfree(block);

	block = smalloc(MAPPED(2));
	block = srealloc(block, MAPPED(4));
	block = srealloc(block, MAPPED(3));
	sfree(block);
	return 0;
}
