/*
 * Step e of srealloc: if neither free neighbour is enough alone but both are,
 * merge all three blocks.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *block = smalloc(1000);
	void *upper = smalloc(400);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 1800 + HEADER);
	sfree(block);
	return 0;
}
