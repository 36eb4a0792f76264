/*
 * A request takes the smallest free block that fits, wherever it lies.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *wide, *tight, *medium, *small;

	wide = smalloc(6000);
	smalloc(6000);
	tight = smalloc(1600);
	smalloc(1600);
	medium = smalloc(3000);
	smalloc(3000);
	small = smalloc(400);
	smalloc(400);
	sfree(wide);
	sfree(tight);
	sfree(medium);
	sfree(small);
	smalloc(1504);
	smalloc(1504);
	return 0;
}
