/*
 * srealloc grows a block in place by merging with its free buddy above, and
 * merges no further than it must.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(PAYLOAD(0));

	block = srealloc(block, PAYLOAD(0) + 1);
	block = srealloc(block, PAYLOAD(2));
	smalloc(PAYLOAD(2));
	sfree(block);
	return 0;
}
