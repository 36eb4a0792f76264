/*
 * A huge block from smalloc stops being huge when srealloc takes it below 4
 * MB.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(WHOLE_HUGE_PAGES);

	block = srealloc(block, BETWEEN_LIMITS);
	sfree(block);
	return 0;
}
