/*
 * Step d of srealloc: if a free upper neighbour gives enough room, merge with
 * it. A lower one that is too small stays free.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(96);
	void *block = smalloc(400);
	void *upper = smalloc(800);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 400 + HEADER + 792);
	smalloc(96);
	sfree(block);
	return 0;
}
