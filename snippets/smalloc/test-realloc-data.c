/*
 * When srealloc moves a block, it copies every byte of the old data and no
 * more, and frees the old block.
 *
 * Checks: move.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(LARGE / 4 + 16);
	void *block;

	smalloc(304);
	block = smalloc(301);
	smalloc(304);
	sfree(hole);
	/* A copy of the new size would read far past the break. */
	srealloc(block, LARGE / 4);
	smalloc(288);
	return 0;
}
