/*
 * Freeing a mapping raises the mmap threshold to its size. Smaller requests
 * then use the heap, and larger ones are still mapped.
 *
 * Checks: raised-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(MAPPED(4));

	sfree(block);
	block = smalloc(4 * LARGE - 16 * KIB);
	smalloc(4 * LARGE + 16 * KIB);
	scalloc(2, LARGE);
	sfree(block);
	smalloc(3 * LARGE);
	return 0;
}
