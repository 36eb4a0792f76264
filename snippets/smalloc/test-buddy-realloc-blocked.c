/*
 * When merging buddies cannot give enough room, srealloc merges nothing. It
 * allocates, copies, then frees the old block.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(PAYLOAD(0));
	void *block = smalloc(PAYLOAD(0));

	smalloc(PAYLOAD(1)); /* stops the second merge */
	sfree(lower);
	block = srealloc(block, PAYLOAD(2));
	smalloc(PAYLOAD(1));
	sfree(block);
	return 0;
}
