/*
 * A long level is printed over several lines: one ends after block 7, 15, 23
 * and so on, and the next block follows a tab.
 *
 * Checks: layout.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[32];

	SETUP(512);
	for (int i = 0; i < 32; i++)
		blocks[i] = mymalloc(12);
	for (int freed = 1; freed <= 16; freed++) {
		myfree(blocks[2 * freed - 1], 12);
		if (freed == 7 || freed == 8 || freed == 16)
			printHeapMetaInfo();
	}
	return 0;
}
