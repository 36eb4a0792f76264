/*
 * sfree merges a block with its free buddy, whether that lies below or above.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[6];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = smalloc(SNUG(0));
	smalloc(SNUG(1));
	sfree(blocks[0]);
	sfree(blocks[1]);
	sfree(blocks[5]);
	sfree(blocks[4]);
	smalloc(SNUG(1));
	smalloc(SNUG(1));
	return 0;
}
