/*
 * Step a of srealloc: a block that is large enough is kept, and its free
 * neighbours are left alone.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(2000);
	void *block = smalloc(1000 + HEADER + SPLIT);
	void *upper = smalloc(2000);

	smalloc(8);
	sfree(lower);
	sfree(upper);
	block = srealloc(block, 1000 + HEADER + SPLIT);
	block = srealloc(block, 1008); /* leaves too little to split */
	block = srealloc(block, 1000 + HEADER + SPLIT);
	sfree(block);
	return 0;
}
