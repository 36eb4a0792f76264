/*
 * srealloc tries the lower neighbour before it enlarges the top block. If that
 * gives enough room, the break stays.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *top = smalloc(400);

	sfree(lower);
	top = srealloc(top, 800);
	sfree(top);
	return 0;
}
