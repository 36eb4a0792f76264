/*
 * A reused block is split when what is left holds a header and exactly 128
 * bytes.
 *
 * Checks: split-limit.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1024 + HEADER + SPLIT);

	smalloc(8);
	sfree(hole);
	smalloc(1024);
	smalloc(SPLIT);
	return 0;
}
