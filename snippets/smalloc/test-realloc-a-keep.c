/*
 * Step a of srealloc: a block that is large enough is kept, and its free
 * neighbours are left alone.
 *
 * Checks: shrink, realloc-equal.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(2000);
	void *block = smalloc(1024 + HEADER + SPLIT);
	void *upper = smalloc(2000);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 1024 + HEADER + SPLIT);
	block = srealloc(block, 1024 + ALIGNMENT); /* leaves too little to split */
	block = srealloc(block, 1024 + HEADER + SPLIT);
	sfree(block);
	return 0;
}
