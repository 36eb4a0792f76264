/*
 * scalloc returns count * size bytes that read as zero, even in memory that
 * was used before.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(1000);
	void *upper = smalloc(1000);

	sfree(lower);
	lower = scalloc(111, 9);
	sfree(lower);
	sfree(upper);
	scalloc(3, 1001);
	return 0;
}
