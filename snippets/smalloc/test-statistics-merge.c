/*
 * A merge takes a block off the statistics, and turns its header into free
 * bytes.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[8];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = smalloc(400);
	sfree(blocks[0]);
	sfree(blocks[1]);
	sfree(blocks[1]);
	sfree(blocks[5]);
	sfree(blocks[4]);
	sfree(blocks[3]);
	sfree(blocks[2]);
	sfree(blocks[7]);
	sfree(blocks[6]);
	return 0;
}
