/*
 * sfree merges a block with a free block above it.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *upper = smalloc(800);

	smalloc(8);
	sfree(upper);
	sfree(lower);
	smalloc(400 + 784);
	return 0;
}
