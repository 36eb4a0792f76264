/*
 * A free block is halved for as long as the header and the request fit in a
 * half. The request keeps the lower half.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	smalloc(SNUG(0));
	smalloc(SNUG(3));
	smalloc(SNUG(0));
	smalloc(SNUG(0));
	return 0;
}
