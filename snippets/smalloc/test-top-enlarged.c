/*
 * When nothing fits and the top block is free, it is enlarged: the break moves
 * by the shortfall only.
 *
 * Checks: grow-top.
 */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(8);
	top = smalloc(400);
	sfree(top);
	top = smalloc(408);
	sfree(top);
	smalloc(4800);
	return 0;
}
