/*
 * Every request is rounded up to a multiple of 8, so every block is aligned.
 *
 * Checks: alignment.
 */
#include "snippet.h"

int main(void)
{
	for (size_t size = 1; size <= 2 * ALIGNMENT + 1 && size < 100; size++)
		smalloc(size);
	return 0;
}
