/*
 * An enlarged top block is no longer free, and what the break added counts as
 * its bytes.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *top;

	smalloc(400);
	top = smalloc(400);
	sfree(top);
	smalloc(1024);
	return 0;
}
