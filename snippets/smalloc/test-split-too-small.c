/*
 * A reused block stays whole when a split would leave fewer than 128 bytes
 * after the new header.
 *
 * Checks: split-limit.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1024 + HEADER + SPLIT);

	smalloc(8);
	sfree(hole);
	smalloc(1024 + ALIGNMENT);
	smalloc(1);
	return 0;
}
