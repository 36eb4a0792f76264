/*
 * If the break is not a multiple of 8 at the start, it is padded up to one.
 * The padding counts in no statistic.
 *
 * Checks: alignment.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(16);

	smalloc(5);
	sfree(first);
	smalloc(16);
	return 0;
}
