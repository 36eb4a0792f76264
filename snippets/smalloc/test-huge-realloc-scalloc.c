/*
 * A block remembers that scalloc made it, so srealloc applies the 2 MB limit:
 * at 3 MiB it stays huge.
 */
#include "snippet.h"

int main(void)
{
	void *block = scalloc(1, 6 * MIB - HEADER);

	block = srealloc(block, 3 * MIB);
	sfree(block);
	return 0;
}
