/*
 * smalloc of 4 MB or more maps huge pages, with MAP_HUGETLB. A smaller request
 * does not, whatever its header adds.
 *
 * Checks: huge-pages.
 */
#include "snippet.h"

int main(void)
{
	smalloc(JUST_UNDER(HUGE_MALLOC));
	smalloc(NOT_UNDER(HUGE_MALLOC));
	return 0;
}
