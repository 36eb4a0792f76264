/*
 * What a split leaves is a free block like any other, and can be split again.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(4096 + 4 * (HEADER + SPLIT));

	smalloc(8);
	sfree(hole);
	smalloc(400);
	smalloc(800);
	smalloc(16);
	smalloc(1024);
	return 0;
}
