/*
 * The lab's auto tester, with seed 2106 and 400 requests in 16384 bytes: each
 * block and the final layout follow the rules.
 *
 * Checks: split, reuse, merge.
 */
#include "tester.h"

int main(void)
{
	SETUP(16384);
	run_tester(2106, 400);
	printHeapMetaInfo();
	return 0;
}
