/*
 * When no block of the arena fits, smalloc returns NULL: it neither moves the
 * break nor maps. Freed blocks can be had again.
 *
 * Checks: full, reuse.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[ARENA_BLOCKS];

	for (size_t i = 0; i < ARENA_BLOCKS; i++)
		blocks[i] = smalloc(MAX_BLOCK / 2);
	smalloc(1);
	scalloc(1, 1);
	sfree(blocks[ARENA_BLOCKS - 1]);
	sfree(blocks[0]);
	smalloc(MAX_BLOCK / 2);
	smalloc(MAX_BLOCK / 2);
	smalloc(1);
	return 0;
}
