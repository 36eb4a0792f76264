/*
 * The lowest free block that fits is split, even when a higher one would need
 * no split.
 *
 * Checks: fit, split.
 */
#include "snippet.h"

int main(void)
{
	void *wide = smalloc(1024 + HEADER + 2 * SPLIT);
	void *tight;

	smalloc(8);
	tight = smalloc(1024);
	smalloc(8);
	sfree(wide);
	sfree(tight);
	smalloc(1024);
	smalloc(SPLIT);
	return 0;
}
