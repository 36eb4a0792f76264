/*
 * When srealloc moves a block, every byte of its data moves too, and the old
 * block is freed.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(301);

	smalloc(301);
	block = srealloc(block, 2003);
	smalloc(2003);
	block = srealloc(block, 9001);
	sfree(block);
	return 0;
}
