/*
 * After step d of srealloc, the merged block is split when what is left holds
 * a header and 128 bytes.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(200);
	void *upper = smalloc(2000);

	smalloc(8);
	sfree(upper);
	block = srealloc(block, 2200 - SPLIT);
	smalloc(SPLIT);
	sfree(block);
	return 0;
}
