/*
 * Step f of srealloc: a free top block just above is merged in and enlarged,
 * even when a free block elsewhere would fit.
 *
 * Checks: grow-last.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(4000 + HEADER);
	void *block, *top;

	smalloc(8);
	block = smalloc(400);
	top = smalloc(400);
	sfree(hole);
	sfree(top);
	block = srealloc(block, 2000 + HEADER);
	sfree(block);
	return 0;
}
