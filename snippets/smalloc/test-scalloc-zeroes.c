/*
 * scalloc returns count * size bytes that read as zero, even in memory that
 * was used before.
 *
 * Checks: reuse.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(1000);
	void *upper = smalloc(1000);

	sfree(lower);
	lower = scalloc(1, 999);
	sfree(lower);
	sfree(upper);
	scalloc(3, 1008);
	return 0;
}
