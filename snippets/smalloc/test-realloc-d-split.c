/*
 * After step d of srealloc, the merged block is split when what is left holds
 * a header and 128 bytes.
 *
 * Checks: growth-split.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(3 * SPLIT);
	void *upper = smalloc(1024 + 2 * SPLIT);

	smalloc(8);
	sfree(upper);
	srealloc(block, 1024 + 3 * SPLIT);
	smalloc(SPLIT);
	return 0;
}
