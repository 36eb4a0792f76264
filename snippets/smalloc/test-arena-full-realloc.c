/*
 * When srealloc finds no room in the arena, it returns NULL and changes
 * nothing.
 *
 * Checks: full.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(SNUG(0));

	smalloc(SNUG(1));
	for (size_t i = 1; i < ARENA_BLOCKS; i++)
		smalloc(MAX_BLOCK / 2);
	srealloc(block, MAX_BLOCK / 2);
	smalloc(SNUG(0));
	sfree(block);
	return 0;
}
