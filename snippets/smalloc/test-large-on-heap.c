/*
 * Even a large block comes from sbrk, and it is used again once freed.
 *
 * Checks: mmap-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *large = smalloc(300 * KIB);

	sfree(large);
	smalloc(200 * KIB);
	return 0;
}
