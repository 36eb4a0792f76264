/*
 * printHeap shows the region as ints, four to a line. The allocator keeps
 * nothing there, so a new region is all zeroes.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP(128);
	printHeap();
	return 0;
}
