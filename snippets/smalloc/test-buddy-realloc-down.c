/*
 * srealloc grows a block by merging with its free buddy below, and moves the
 * data down.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(SNUG(2));
	void *block = smalloc(SNUG(2));

	sfree(lower);
	block = srealloc(block, PAYLOAD(3));
	smalloc(SNUG(3));
	sfree(block);
	return 0;
}
