/*
 * Freeing a mapping raises the mmap threshold to its size. Smaller requests
 * then use the heap, and larger ones are still mapped.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400 * KIB);

	sfree(block);
	block = smalloc(380 * KIB);
	smalloc(420 * KIB);
	scalloc(200, KIB);
	sfree(block);
	smalloc(300 * KIB);
	return 0;
}
