/*
 * Step g of srealloc: when its neighbours are not enough, the block moves to
 * the smallest free block that fits. The old one is freed and merged.
 *
 * Checks: move, fit.
 */
#include "snippet.h"

int main(void)
{
	size_t size = 2000 + 2 * HEADER;
	void *wide, *tight, *lower, *block, *upper;

	wide = smalloc(2 * size);
	smalloc(8);
	lower = smalloc(200);
	block = smalloc(400);
	upper = smalloc(200);
	smalloc(8);
	tight = smalloc(size + 8);
	smalloc(8);
	sfree(wide);
	sfree(tight);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, size);
	smalloc(800 + 2 * HEADER);
	sfree(block);
	return 0;
}
