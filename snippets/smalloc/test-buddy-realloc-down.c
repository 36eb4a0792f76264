/*
 * srealloc grows a block by merging with its free buddy below, and moves the
 * data down.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(PAYLOAD(2));
	void *block = smalloc(PAYLOAD(2));

	sfree(lower);
	block = srealloc(block, PAYLOAD(3));
	smalloc(PAYLOAD(3));
	sfree(block);
	return 0;
}
