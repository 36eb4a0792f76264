/*
 * Freeing never lowers the break, not even for the highest block.
 *
 * Checks: keep-break.
 */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(8);
	top = smalloc(LARGE / 4 * 3);
	sfree(top);
	return 0;
}
