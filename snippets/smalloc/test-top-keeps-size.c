/*
 * A free block at the top of the heap is never enlarged. A larger request gets
 * a new block above it.
 *
 * Checks: grow-top.
 */
#include "snippet.h"

int main(void)
{
	void *top = smalloc(400);

	sfree(top);
	smalloc(401);
	smalloc(384);
	return 0;
}
