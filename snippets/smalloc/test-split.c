/*
 * A reused block is split when what is left holds a header and 128 bytes. The
 * request gets the lower part.
 */
#include "snippet.h"

int main(void)
{
	void *hole = smalloc(1000 + HEADER + SPLIT);

	smalloc(8);
	sfree(hole);
	smalloc(1000);
	smalloc(SPLIT);
	return 0;
}
