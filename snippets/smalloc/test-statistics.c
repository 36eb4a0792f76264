/*
 * The statistics count a block whole, however little was asked for. Free
 * blocks count as allocated too, and headers count only as metadata.
 *
 * Checks: statistics, header-size.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(400);
	void *second;

	smalloc(400);
	second = scalloc(100, 16);
	smalloc(1600);
	smalloc(0);
	sfree(first);
	sfree(first);
	first = smalloc(392);
	sfree(second);
	smalloc(1584);
	sfree(first);
	return 0;
}
