/*
 * printHeap shows the pieces only, without a rest that was left out.
 *
 * Checks: preallocate, layout.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(200, 16, 64);
	printHeap();
	return 0;
}
