/*
 * Holes never merge, so holes that lie side by side cannot serve one larger
 * request.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	void *lower, *middle, *upper;

	SETUP(400);
	lower = mymalloc(100);
	middle = mymalloc(100);
	upper = mymalloc(100);
	myfree(lower, 100);
	myfree(upper, 100);
	myfree(middle, 100);
	printHeapMetaInfo();
	mymalloc(104);
	return 0;
}
