/*
 * After steps a, b and d of srealloc, a rest of exactly a header and 128 bytes
 * is split off.
 *
 * Checks: split-limit.
 */
#include "snippet.h"

int main(void)
{
	void *kept = smalloc(1024 + HEADER + SPLIT);
	void *lower, *block, *upper;

	smalloc(8);
	srealloc(kept, 1024);
	smalloc(SPLIT);

	lower = smalloc(1024 + SPLIT);
	block = smalloc(3 * SPLIT);
	smalloc(8);
	sfree(lower);
	srealloc(block, 1024 + 3 * SPLIT);
	smalloc(SPLIT);

	block = smalloc(3 * SPLIT);
	upper = smalloc(1024 + SPLIT);
	smalloc(8);
	sfree(upper);
	srealloc(block, 1024 + 3 * SPLIT);
	smalloc(SPLIT);
	return 0;
}
