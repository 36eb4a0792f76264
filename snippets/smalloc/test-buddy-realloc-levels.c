/*
 * srealloc merges over several orders, with buddies below and above, when that
 * gives enough room.
 *
 * Checks: absorb.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(SNUG(1));
	void *block = smalloc(SNUG(0));

	sfree(lower);
	block = srealloc(block, PAYLOAD(4));
	smalloc(SNUG(0));
	sfree(block);
	return 0;
}
