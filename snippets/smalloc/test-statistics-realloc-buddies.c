/*
 * The statistics follow the merges that srealloc makes, with buddies above and
 * below.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(SNUG(1));
	void *block = smalloc(SNUG(0));

	block = srealloc(block, PAYLOAD(1));
	sfree(lower);
	block = srealloc(block, PAYLOAD(4));
	sfree(block);
	return 0;
}
