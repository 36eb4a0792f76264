/*
 * The region holds only what the program wrote: the allocator keeps no headers
 * or lists there.
 *
 * Checks: layout.
 */
#include "snippet.h"

int main(void)
{
	int *first, *second;

	SETUP(256);
	first = mymalloc(5 * sizeof(int));
	second = mymalloc(3 * sizeof(int));
	for (int i = 0; i < 5; i++)
		first[i] = 100 + i;
	for (int i = 0; i < 3; i++)
		second[i] = -1 - i;
	printHeap();
	return 0;
}
