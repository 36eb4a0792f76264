/*
 * A request takes the lowest free block that fits, even when a higher one fits
 * more tightly.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *small = smalloc(96);
	void *wide, *exact;

	smalloc(8);
	wide = smalloc(480);
	smalloc(8);
	exact = smalloc(400);
	smalloc(8);
	sfree(exact);
	sfree(wide);
	sfree(small);
	wide = smalloc(400);
	smalloc(80); /* the search starts from the bottom again */
	sfree(wide);
	smalloc(400);
	return 0;
}
