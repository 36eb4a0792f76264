/*
 * Step f of srealloc: with a free top block above and a free block below,
 * merge all three, then enlarge by what is still missing.
 *
 * Checks: grow-last.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(200);
	void *block = smalloc(1000);
	void *top = smalloc(400);

	sfree(lower);
	sfree(top);
	block = srealloc(block, 4000 + 2 * HEADER);
	sfree(block);
	return 0;
}
