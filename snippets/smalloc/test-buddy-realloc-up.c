/*
 * srealloc grows a block in place by merging with its free buddy above, and
 * merges no further than it must.
 *
 * Checks: absorb, growth-split.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(SNUG(0));

	block = srealloc(block, PAYLOAD(0) + 1);
	block = srealloc(block, PAYLOAD(2));
	smalloc(SNUG(2));
	sfree(block);
	return 0;
}
