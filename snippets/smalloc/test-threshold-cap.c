/*
 * Freeing a mapping of more than 32 MiB does not raise the mmap threshold.
 * Freeing one a little smaller does.
 *
 * Checks: raised-threshold.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(THRESHOLD_CAP / 4 * 5);

	sfree(block);
	smalloc(MAPPED(2));
	block = smalloc(THRESHOLD_CAP / 32 * 31);
	sfree(block);
	smalloc(MAPPED(2));
	return 0;
}
