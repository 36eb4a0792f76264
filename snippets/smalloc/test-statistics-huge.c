/*
 * A huge block counts in the statistics while it lives, and nowhere once it is
 * freed.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *first = smalloc(WHOLE_HUGE_PAGES + MIB);
	void *second = scalloc(1, WHOLE_HUGE_PAGES + MIB);

	sfree(first);
	sfree(second);
	return 0;
}
