/*
 * Shrinking the last block keeps the break and leaves a free block, which
 * moving blocks split. Whichever ends up last grows in place, even when a hole
 * fits.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[4], *last;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(96);
	last = os_malloc(128 + COUNT(blocks) * (HEADER + 640));

	last = os_realloc(last, 128); /* Stays, and splits. No syscall. */
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_realloc(blocks[i], 640); /* Together, exactly the rest. */

	os_free(blocks[0]);
	os_free(blocks[1]);
	blocks[3] = os_realloc(blocks[3], 1024); /* Stays, though that hole fits. */

	os_free(blocks[2]);
	os_free(blocks[3]);
	os_free(last);
	os_free(filler);
	return 0;
}
