/*
 * When srealloc finds no room in the arena, it returns NULL and changes
 * nothing.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(PAYLOAD(0));

	smalloc(PAYLOAD(1));
	for (size_t i = 1; i < ARENA_BLOCKS; i++)
		smalloc(MAX_BLOCK / 2);
	srealloc(block, MAX_BLOCK / 2);
	smalloc(PAYLOAD(0));
	sfree(block);
	return 0;
}
