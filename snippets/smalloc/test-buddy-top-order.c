/*
 * Merging ends at blocks of 128 KiB, which never merge with each other.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(MAX_BLOCK / 4);
	void *upper = smalloc(MAX_BLOCK / 4);
	void *next = smalloc(MAX_BLOCK / 2);

	sfree(next);
	sfree(lower);
	sfree(upper);
	smalloc(MAX_BLOCK / 2);
	smalloc(MAX_BLOCK / 2);
	return 0;
}
