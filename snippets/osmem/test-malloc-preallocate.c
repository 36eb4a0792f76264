/*
 * The first small block moves the break by the whole preallocation, header
 * included, and what it leaves is a free block. That happens once, and the
 * break never moves down.
 *
 * Checks: preallocate, append, keep-break.
 */
#include "snippet.h"

int main(void)
{
	const size_t rest = 128;
	void *first = os_malloc(96); /* Preallocates. */
	void *second = take_heap(96 + HEADER, HEADER + rest); /* No syscall. */
	void *third = os_malloc(rest); /* Exactly what is left. */

	os_free(third);
	third = os_malloc(rest + 2 * ALIGNMENT); /* More than that needs the break. */
	os_free(os_malloc(256)); /* The break moves by this block alone, and stays there. */

	os_free(third);
	os_free(second);
	os_free(first);
	os_malloc(96); /* An empty heap is still a heap. */
	return 0;
}
