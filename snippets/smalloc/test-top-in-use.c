/*
 * When nothing fits and the top block is in use, a new block is appended. A
 * free block lower down is not enlarged.
 *
 * Checks: append.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(400);

	smalloc(400);
	sfree(hole);
	smalloc(1000);
	return 0;
}
