/*
 * Step c of srealloc: the top block first merges with a free lower neighbour,
 * then is enlarged by what is still missing.
 *
 * Checks: grow-last.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(200);
	void *top = smalloc(1000);

	sfree(lower);
	top = srealloc(top, 4000 + HEADER);
	sfree(top);
	return 0;
}
