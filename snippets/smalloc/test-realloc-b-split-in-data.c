/*
 * In step b of srealloc, the header of the split may land where the old data
 * lies. Move the data before splitting.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *block = smalloc(2000);

	smalloc(8);
	sfree(lower);
	block = srealloc(block, 2008);
	smalloc(392);
	sfree(block);
	return 0;
}
