/*
 * A freed block is used again by a later request of the same size.
 *
 * Checks: reuse.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);

	smalloc(400);
	sfree(block);
	block = smalloc(400);
	sfree(block);
	smalloc(400);
	smalloc(400);
	return 0;
}
