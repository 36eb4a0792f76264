/*
 * The lab's auto tester, with seed 7 and 100 requests in 4096 bytes: each
 * block and the final layout follow the rules.
 *
 * Checks: split, reuse, merge.
 */
#include "tester.h"

int main(void)
{
	SETUP(4096);
	run_tester(7, 100);
	printHeapMetaInfo();
	return 0;
}
