/*
 * A request is mapped when, with its header, it needs more than 128 KiB. A
 * smaller one stays in the arena.
 *
 * Checks: mmap-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	smalloc(MAX_BLOCK / 2);
	smalloc(MAX_BLOCK - HEADER - 1);
	large = smalloc(MAX_BLOCK - HEADER + 1);
	smalloc(MAX_BLOCK);
	sfree(large);
	return 0;
}
