/*
 * A request takes from the lowest level that has a block large enough, even
 * when a larger block has a lower offset.
 */
#include "snippet.h"

int main(void)
{
	void *large;

	SETUP(1024);
	large = mymalloc(512);
	mymalloc(128);
	myfree(large, 512);
	mymalloc(64);
	mymalloc(256);
	printHeapMetaInfo();
	return 0;
}
