/*
 * srealloc merges over several orders, with buddies below and above, when that
 * gives enough room.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(PAYLOAD(1));
	void *block = smalloc(PAYLOAD(0));

	sfree(lower);
	block = srealloc(block, PAYLOAD(4));
	smalloc(PAYLOAD(0));
	sfree(block);
	return 0;
}
