/*
 * A block remembers that scalloc made it, so srealloc applies the 2 MB limit:
 * at 3 MB it stays huge.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	void *block = scalloc(1, WHOLE_HUGE_PAGES);

	block = srealloc(block, BETWEEN_LIMITS);
	sfree(block);
	return 0;
}
