/*
 * A reused block is split when what is left holds a header and at least 128
 * bytes. The request gets the lower part.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1024 + HEADER + 2 * SPLIT);

	smalloc(8);
	sfree(hole);
	smalloc(1024);
	smalloc(SPLIT);
	return 0;
}
