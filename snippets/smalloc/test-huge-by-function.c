/*
 * The limit for huge pages depends on the function: 3 MB is huge for scalloc,
 * but not for smalloc.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	smalloc(BETWEEN_LIMITS);
	scalloc(1, BETWEEN_LIMITS);
	return 0;
}
