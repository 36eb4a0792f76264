/*
 * myfree keeps its calls of memOpStart and memOpEnd, so the detector sees an
 * operation that overlaps it.
 *
 * Checks: detector.
 */
#include "snippet.h"

int main(void)
{
	void *block;

	SETUP(1024);
	block = mymalloc(100);
	memOpStart(); /* as if another thread were inside a call */
	myfree(block, 100);
	CHECK(INTEGRITY == 0, "an overlapped myfree must clear memOpIntegrity");
	memOpEnd();
	return 0;
}
