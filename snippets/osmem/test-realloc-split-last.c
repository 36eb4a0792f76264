/*
 * Shrinking the last block keeps the break and leaves a free block, which
 * moving blocks split.
 *
 * Checks: shrink-split, split, keep-break.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *last;

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = fenced(64);
	last = os_malloc(128 + COUNT(blocks) * (HEADER + 192));

	last = os_realloc(last, 128); /* Stays, and splits. No syscall. */
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_realloc(blocks[i], 192); /* Together, exactly the rest. */
	os_malloc(128); /* A new block after all of them. */

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	os_free(last);
	return 0;
}
