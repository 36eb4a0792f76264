/*
 * The statistics are right after the lab's auto tester, with seed 42 and 200
 * requests in 8192 bytes.
 *
 * Checks: statistics.
 */
#include "tester.h"

int main(void)
{
	SETUP(8192);
	run_tester(42, 200);
	printHeapStatistic();
	return 0;
}
