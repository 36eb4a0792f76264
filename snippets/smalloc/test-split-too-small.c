/*
 * A reused block stays whole when a split would leave fewer than 128 bytes
 * after the new header.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1000 + HEADER + SPLIT);

	smalloc(8);
	sfree(hole);
	hole = smalloc(1001);
	smalloc(8);
	sfree(hole);
	return 0;
}
