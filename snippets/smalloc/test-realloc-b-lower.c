/*
 * Step b of srealloc: if a free lower neighbour gives enough room, merge with
 * it and move the data down.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *exact = smalloc(1200);
	void *lower, *block;

	smalloc(8);
	lower = smalloc(200);
	block = smalloc(1000);
	smalloc(8);
	sfree(exact);
	sfree(lower);
	block = srealloc(block, 1200);
	sfree(block);
	return 0;
}
