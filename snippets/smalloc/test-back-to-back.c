/*
 * Each request moves the break by exactly its size and returns the old break.
 * There is no header and no rounding.
 *
 * Checks: append, alignment.
 */
#include "snippet.h"

int main(void)
{
	smalloc(1);
	smalloc(3);
	smalloc(13);
	smalloc(4097);
	smalloc(200 * KIB + 1);
	smalloc(8);
	return 0;
}
