/*
 * Of equally small holes, best fit takes the lowest, in whatever order they
 * were freed.
 *
 * Checks: fit, tie.
 */
#include "snippet.h"

int main(void)
{
	void *wide, *low, *middle, *high;

	SETUP(1024);
	wide = mymalloc(200);
	low = mymalloc(100);
	middle = mymalloc(100);
	high = mymalloc(100);
	myfree(wide, 200);
	myfree(middle, 100);
	myfree(low, 100);
	myfree(high, 100);
	mymalloc(80);
	mymalloc(100);
	printHeapMetaInfo();
	return 0;
}
