/*
 * Freeing a mapping smaller than the mmap threshold unmaps it and leaves the
 * threshold where it is.
 *
 * Checks: raised-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *smaller = smalloc(MAPPED(2));
	void *larger = smalloc(MAPPED(5));

	sfree(larger);
	sfree(smaller);
	smalloc(MAPPED(3));
	return 0;
}
