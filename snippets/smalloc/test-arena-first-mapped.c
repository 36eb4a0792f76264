/*
 * The first smalloc makes the arena even when its own block is mapped.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	smalloc(2 * MAX_BLOCK);
	smalloc(100);
	return 0;
}
