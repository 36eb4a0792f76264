/*
 * The first small block moves the break by the whole preallocation, header
 * included. That happens once, and the break never moves down.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[4];

	blocks[0] = os_malloc(96); /* Preallocates. */

	/* These two use up the rest exactly, with no syscall. */
	blocks[1] = os_malloc(PREALLOCATE / 2);
	blocks[2] = os_malloc(PREALLOCATE / 2 - 96 - 3 * HEADER);

	blocks[3] = os_malloc(208); /* The break moves by this block alone. */

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]); /* No syscall. */

	blocks[0] = os_malloc(96); /* An empty heap is still a heap. */
	os_free(blocks[0]);
	return 0;
}
