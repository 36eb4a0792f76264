/*
 * A request under 128 KiB uses the heap. One of exactly 128 KiB is mapped,
 * even when the top block is free.
 *
 * Checks: mmap-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(MMAP_THRESHOLD / 2);
	smalloc(MMAP_THRESHOLD / 1024 * 1000 - HEADER - 8);
	top = smalloc(400);
	sfree(top);
	smalloc(MMAP_THRESHOLD);
	smalloc(400);
	smalloc(MMAP_THRESHOLD - HEADER - 8); /* open where a "kb" may be 1000 bytes */
	return 0;
}
