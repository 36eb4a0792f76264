/*
 * sfree unmaps a huge block whole. The kernel needs the length rounded up to a
 * multiple of 2 MiB.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	void *huge = smalloc(WHOLE_HUGE_PAGES);

	sfree(huge);
	huge = smalloc(WHOLE_HUGE_PAGES + MIB);
	sfree(huge);
	return 0;
}
