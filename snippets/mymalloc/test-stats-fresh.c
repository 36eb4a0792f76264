/*
 * The statistics of a new region show one free piece, of the whole size.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	SETUP(1024);
	printHeapStatistic();
	return 0;
}
