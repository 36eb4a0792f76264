/*
 * After a merge, sfree tries again one order up, until the block spans 128 KiB
 * or its buddy is not free.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(SNUG(0));
	void *upper = smalloc(SNUG(0));
	void *stop = smalloc(SNUG(4));

	sfree(lower);
	sfree(upper);
	sfree(stop);
	smalloc(MAX_BLOCK / 2);
	return 0;
}
