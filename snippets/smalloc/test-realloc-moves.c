/*
 * When a block is too small, srealloc allocates as smalloc does, copies, then
 * frees the old block. It never grows a block in place.
 *
 * Checks: move.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1000);
	void *block = smalloc(400);

	sfree(hole);
	block = srealloc(block, 401);  /* into the hole */
	block = srealloc(block, 1001); /* to the top */
	block = srealloc(block, 1002); /* above the top */
	smalloc(400);
	sfree(block);
	return 0;
}
