/*
 * The total space in the statistics is the sum of the pieces.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP_BOUNDED(1200, 32, 512);
	printHeapStatistic();
	return 0;
}
