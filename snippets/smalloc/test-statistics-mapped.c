/*
 * A mapping counts with the size asked for while it lives, and nowhere once it
 * is freed. It is never a free block.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(MAPPED(2));
	void *second = scalloc(3, MAPPED(1));

	smalloc(400);
	sfree(first);
	sfree(second);
	return 0;
}
