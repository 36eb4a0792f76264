/*
 * A run of free blocks merges into one before calloc searches, however long it
 * is. All its old headers and payloads are zeroed.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[16], *fence, *merged;
	void *filler = os_malloc(WHOLE_HEAP);
	const size_t run = COUNT(blocks) * (96 + HEADER) - HEADER;

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(96);
	fence = os_malloc(FENCE);

	for (size_t i = 0; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	for (size_t i = 1; i < COUNT(blocks); i += 2)
		os_free(blocks[i]);
	merged = os_calloc(run / 8, 8); /* Exactly the whole run. */

	os_free(fence);
	os_free(merged);
	merged = os_calloc(run / 8 + 50, 8); /* The run now ends the heap, so it grows. */

	os_free(merged);
	os_free(filler);
	return 0;
}
