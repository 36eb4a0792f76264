/*
 * A valid srealloc makes the arena when it is the first call.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	srealloc(NULL, 100);
	smalloc(100);
	return 0;
}
