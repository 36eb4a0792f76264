/*
 * Freeing a mapping of more than 32 MiB does not raise the mmap threshold.
 * Freeing one a little smaller does.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(40000000);

	sfree(block);
	smalloc(200 * KIB);
	block = smalloc(31 * MIB);
	sfree(block);
	smalloc(200 * KIB);
	return 0;
}
