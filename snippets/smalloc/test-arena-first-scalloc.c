/*
 * A valid scalloc makes the arena when it is the first call.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	scalloc(10, 10);
	smalloc(100);
	return 0;
}
