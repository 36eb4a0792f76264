/*
 * The first small array moves the break by the whole preallocation, as malloc
 * would, and what it leaves is a free block. That happens once, even if the
 * heap becomes empty.
 *
 * Checks: preallocate, keep-break.
 */
#include "snippet.h"

int main(void)
{
	void *first, *second;

	os_calloc(2, CALLOC_THRESHOLD); /* No heap yet. */
	first = os_calloc(16, 8); /* Preallocates. */
	second = os_calloc(32, 16); /* No syscall. */

	os_free(first);
	os_free(second);
	os_calloc(16, 8); /* The same memory, zeroed again. */
	return 0;
}
