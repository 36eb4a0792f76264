/*
 * A request well under 128 KiB uses the heap. One of exactly 128 KiB is
 * mapped, even when the top block is free.
 */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(MMAP_THRESHOLD / 2);
	smalloc(MMAP_THRESHOLD - HEADER - 8);
	top = smalloc(400);
	sfree(top);
	smalloc(MMAP_THRESHOLD);
	smalloc(MMAP_THRESHOLD + 1);
	return 0;
}
