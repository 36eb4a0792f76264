/*
 * mymalloc keeps its calls of memOpStart and memOpEnd, so the detector sees an
 * operation that overlaps it.
 *
 * Checks: detector.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	memOpStart(); /* as if another thread were inside a call */
	mymalloc(100);
	CHECK(INTEGRITY == 0, "an overlapped mymalloc must clear memOpIntegrity");
	memOpEnd();
	return 0;
}
