/*
 * The free top block is enlarged only when no free block fits.
 *
 * Checks: reuse.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1000);
	void *top;

	smalloc(8);
	top = smalloc(400);
	sfree(hole);
	sfree(top);
	smalloc(984);
	smalloc(984);
	return 0;
}
