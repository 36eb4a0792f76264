/*
 * srealloc rounds its size up to a multiple of 8 as well.
 *
 * Checks: alignment.
 */
#include "snippet.h"

int main(void)
{
	void *top = smalloc(97);

	top = srealloc(top, 103);
	top = srealloc(top, 1001);
	smalloc(8);
	sfree(top);
	return 0;
}
