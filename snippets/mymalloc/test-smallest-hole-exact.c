/* A hole of exactly the rounded size is the best fit of all. */
#include "snippet.h"

int main(void)
{
	void *wide, *exact;

	SETUP(1024);
	wide = mymalloc(104);
	exact = mymalloc(100);
	myfree(wide, 104);
	myfree(exact, 100);
	mymalloc(97);
	printHeapMetaInfo();
	return 0;
}
