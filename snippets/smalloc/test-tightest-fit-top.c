/*
 * A free top block competes like any other: it is taken when it is the
 * smallest that fits.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *wide = smalloc(2000);
	void *top;

	smalloc(8);
	top = smalloc(400);
	sfree(wide);
	sfree(top);
	smalloc(384);
	return 0;
}
