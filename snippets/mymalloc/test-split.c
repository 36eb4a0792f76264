/*
 * A request takes the front of a hole. The rest becomes a new hole just after
 * it.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	printHeapMetaInfo();
	mymalloc(200);
	mymalloc(720); /* leaves a hole of 4 bytes */
	printHeapMetaInfo();
	return 0;
}
