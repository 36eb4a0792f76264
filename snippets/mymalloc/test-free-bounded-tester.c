/*
 * The lab's auto tester, with seed 1234 and 100 requests in 4000 bytes, in
 * blocks of 16 to 1024: each block and the final layout follow the rules.
 *
 * Checks: split, reuse, merge.
 */
#include "tester.h"

int main(void)
{
	SETUP_BOUNDED(4000, 16, 1024);
	run_tester(1234, 100);
	printHeapMetaInfo();
	return 0;
}
