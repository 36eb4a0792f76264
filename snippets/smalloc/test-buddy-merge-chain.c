/*
 * After a merge, sfree tries again one order up, until the block spans 128 KiB
 * or its buddy is not free.
 */
#include "snippet.h"

int main(void)
{
	void *lower = smalloc(PAYLOAD(0));
	void *upper = smalloc(PAYLOAD(0));
	void *stop = smalloc(PAYLOAD(4));

	sfree(lower);
	sfree(upper);
	sfree(stop);
	smalloc(MAX_BLOCK / 2);
	return 0;
}
