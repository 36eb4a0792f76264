/*
 * When either neighbour would give enough room, srealloc merges with the lower
 * one and leaves the upper one free.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(480);
	void *block = smalloc(400);
	void *upper = smalloc(400);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 800);
	smalloc(400);
	sfree(block);
	return 0;
}
