/*
 * srealloc keeps a block whose size is exactly the one asked for.
 *
 * Checks: realloc-equal.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(2000);
	void *block = smalloc(2000);

	sfree(hole);
	block = srealloc(block, 2000);
	block = srealloc(block, 10);
	block = srealloc(block, 2000);
	sfree(block);
	return 0;
}
