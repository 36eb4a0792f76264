/*
 * A block does not merge with a buddy that is split, even when the first part
 * of that buddy is free.
 *
 * Checks: merge, reuse.
 */
#include "snippet.h"

int main(void)
{
	void *whole = smalloc(SNUG(1));
	void *part = smalloc(SNUG(0));
	void *rest = smalloc(SNUG(0));

	sfree(part);
	sfree(whole);
	smalloc(SNUG(2));
	whole = smalloc(SNUG(1));
	part = smalloc(SNUG(0));
	sfree(whole);
	sfree(part);
	sfree(rest);
	smalloc(SNUG(2));
	return 0;
}
