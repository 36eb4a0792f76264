/*
 * srealloc keeps a block that is large enough, and does not split it.
 *
 * Checks: shrink, shrink-split.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(PAYLOAD(3) + 1);

	block = srealloc(block, PAYLOAD(4));
	block = srealloc(block, 1);
	smalloc(1);
	block = srealloc(block, PAYLOAD(4));
	sfree(block);
	return 0;
}
