/*
 * Freeing a mapping smaller than the mmap threshold unmaps it and leaves the
 * threshold where it is.
 */
#include "snippet.h"

int main(void)
{
	void *smaller = smalloc(200 * KIB);
	void *larger = smalloc(600 * KIB);

	sfree(larger);
	sfree(smaller);
	smalloc(400 * KIB);
	return 0;
}
