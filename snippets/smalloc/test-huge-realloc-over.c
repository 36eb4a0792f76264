/*
 * A block from smalloc becomes huge when srealloc takes it to 4 MB or more.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(MAPPED(2));

	block = srealloc(block, WHOLE_HUGE_PAGES);
	sfree(block);
	return 0;
}
