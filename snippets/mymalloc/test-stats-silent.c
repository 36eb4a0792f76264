/* In the threaded allocators, printHeapStatistic prints nothing. */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	mymalloc(100);
	printHeapStatistic();
	return 0;
}
