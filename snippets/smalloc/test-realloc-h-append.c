/*
 * Step h of srealloc: when nothing else gives enough room, the block moves to
 * new space from sbrk. The old one is freed and merged.
 *
 * Checks: move.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(200);
	void *block = smalloc(400);

	smalloc(8);
	sfree(lower);
	block = srealloc(block, 2000 + HEADER);
	smalloc(600 + HEADER);
	sfree(block);
	return 0;
}
