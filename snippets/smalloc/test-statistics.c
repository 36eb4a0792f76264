/*
 * The statistics count a block whole, however little was asked for. Free
 * blocks count as allocated too, and headers count only as metadata.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(400);
	void *second = smalloc(1600);
	void *third = smalloc(800);

	smalloc(8);
	sfree(first);
	sfree(third);
	first = smalloc(392);
	sfree(first);
	sfree(second);
	return 0;
}
