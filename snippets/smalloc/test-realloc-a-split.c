/*
 * After step a of srealloc, the block is split when what is left holds a
 * header and 128 bytes.
 *
 * Checks: shrink-split.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(1024 + HEADER + 2 * SPLIT);

	smalloc(8);
	srealloc(block, 1024);
	smalloc(SPLIT);
	return 0;
}
