/*
 * A request for a single byte succeeds, and gets a block of its own.
 *
 * Checks: append.
 */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	smalloc(1);
	return 0;
}
