/*
 * Every call ends with memOpEnd, even one that returns NULL. So with one
 * thread, memOpIntegrity stays 1.
 *
 * Checks: detector.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(100);
	mymalloc(2000);
	myfree(block, 100);
	mymalloc(100);
	mymalloc(924);
	CHECK(INTEGRITY == 1, "memOpIntegrity must stay 1 when no calls overlap");
	return 0;
}
