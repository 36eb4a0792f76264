/*
 * A request takes from the lowest level that has a block large enough, even
 * when a larger block has a lower offset.
 *
 * Checks: fit.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	SETUP(1024);
	large = mymalloc(508);
	mymalloc(124);
	myfree(large, 508);
	mymalloc(60);
	mymalloc(252);
	printHeapMetaInfo();
	return 0;
}
