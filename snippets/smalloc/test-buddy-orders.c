/*
 * A block spans 128 * 2^order bytes, header included. A request that fills one
 * exactly gets it, and one byte more needs the next order.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	for (size_t span = MIN_BLOCK; span < MAX_BLOCK; span *= 2) {
		smalloc(span - HEADER);
		smalloc(span - HEADER);
		smalloc(span - HEADER + 1);
		smalloc(span - HEADER + 1);
	}
	return 0;
}
