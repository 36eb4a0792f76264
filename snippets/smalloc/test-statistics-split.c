/*
 * A split adds a free block to the statistics, and turns some free bytes into
 * its header.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(4096 + 4 * (HEADER + SPLIT));

	smalloc(4096 + 4 * (HEADER + SPLIT));
	sfree(hole);
	smalloc(400);
	smalloc(800);
	return 0;
}
