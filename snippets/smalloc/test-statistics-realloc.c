/*
 * When srealloc keeps a block, the statistics stay. When it moves one, they
 * count the new block, and the old one as freed.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);
	void *large;

	smalloc(400);
	block = srealloc(block, 392);
	block = srealloc(block, 4096);
	srealloc(block, 0);

	large = smalloc(MAPPED(2));
	large = srealloc(large, MAPPED(4));
	sfree(large);
	return 0;
}
