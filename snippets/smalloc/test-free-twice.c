/*
 * sfree ignores a heap block that is already free.
 *
 * Checks: freed-block.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(400);
	void *upper = smalloc(400);

	smalloc(400);
	sfree(lower);
	sfree(lower);
	sfree(upper);
	sfree(upper);
	/* A block that was merged or listed twice now overlaps another. */
	smalloc(1024 + HEADER);
	smalloc(400);
	smalloc(400);
	smalloc(400);
	return 0;
}
