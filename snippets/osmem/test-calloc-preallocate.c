/*
 * The first small array moves the break by the whole preallocation, as malloc
 * would. That happens once, even if the heap becomes empty.
 */
#include "snippet.h"

int main(void)
{
	void *mapped = os_calloc(2, CALLOC_THRESHOLD); /* No heap yet. */
	void *first = os_calloc(12, 8); /* Preallocates. */
	void *second = os_calloc(25, 20); /* No syscall. */

	os_free(first);
	os_free(second);
	first = os_calloc(50, 16); /* The same memory, zeroed again. */

	os_free(first);
	os_free(mapped);
	return 0;
}
