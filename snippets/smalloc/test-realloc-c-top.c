/*
 * Step c of srealloc: the top block is enlarged in place, even when a free
 * block elsewhere would fit.
 *
 * Checks: grow-last.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(4000);
	void *top;

	smalloc(8);
	top = smalloc(400);
	sfree(hole);
	top = srealloc(top, 2000);
	sfree(top);
	return 0;
}
