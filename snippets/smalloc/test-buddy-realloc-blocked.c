/*
 * When merging buddies cannot give enough room, srealloc merges nothing. It
 * allocates, copies, then frees the old block.
 *
 * Checks: move.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(SNUG(0));
	void *block = smalloc(SNUG(0));

	smalloc(SNUG(1)); /* stops the second merge */
	sfree(lower);
	block = srealloc(block, PAYLOAD(2));
	smalloc(SNUG(1));
	sfree(block);
	return 0;
}
