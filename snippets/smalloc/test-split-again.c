/*
 * What a split leaves is a free block like any other: it can be split again,
 * and merged.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(8000);
	void *first, *second, *third;

	smalloc(8);
	sfree(hole);
	first = smalloc(400);
	second = scalloc(10, 80);
	third = smalloc(8);
	sfree(second);
	sfree(third);
	sfree(first);
	smalloc(8000);
	return 0;
}
