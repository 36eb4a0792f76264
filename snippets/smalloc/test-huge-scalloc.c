/*
 * scalloc maps huge pages when one element is larger than 2 MB. With a product
 * below 2 MB it does not.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	scalloc(1000, HUGE_CALLOC / 2000);
	scalloc(1, JUST_UNDER(HUGE_CALLOC));
	scalloc(1, NOT_UNDER(HUGE_CALLOC) + 1);
	return 0;
}
