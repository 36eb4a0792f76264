/*
 * smalloc of 4 MB or more maps huge pages, with MAP_HUGETLB. A smaller request
 * does not, whatever its header adds.
 */
#include "snippet.h"

int main(void)
{
	smalloc(4000000 - 8);
	smalloc(4 * MIB);
	return 0;
}
