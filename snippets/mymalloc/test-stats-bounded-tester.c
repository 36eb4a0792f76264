/*
 * The statistics are right after the lab's auto tester, with seed 99 and 200
 * requests, some below the smallest block and some above the largest.
 *
 * Checks: statistics.
 */
#include "tester.h"

int main(void)
{
	SETUP_BOUNDED(6016, 128, 256);
	run_tester(99, 200);
	printHeapStatistic();
	return 0;
}
