/*
 * The lab's auto tester, with seed 1234 and 30 requests in 1024 bytes: each
 * block and the final layout follow the rules.
 *
 * Checks: split, reuse, merge.
 */
#include "tester.h"

int main(void)
{
	SETUP(1024);
	run_tester(1234, 30);
	printHeapMetaInfo();
	return 0;
}
