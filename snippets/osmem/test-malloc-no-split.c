/*
 * A free block is split only if the rest can hold a header and the smallest
 * payload. Fewer spare bytes stay with the block.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(512);
	void *next = os_malloc(256);
	void *fence = os_malloc(FENCE);
	void *tiny;

	for (size_t spare = ALIGNMENT; spare < SPLIT; spare += ALIGNMENT) {
		os_free(block);
		block = os_malloc(512 - spare); /* Too little is left to split. */
		os_free(next);
		next = os_malloc(256); /* Its old place: nothing free lies before it. */
	}

	os_free(block);
	block = os_malloc(512); /* The spare bytes were not lost. */

	os_free(block);
	block = os_malloc(512 - SPLIT); /* Just enough is left to split. */
	tiny = os_malloc(1); /* Takes that rest. */

	os_free(tiny);
	os_free(block);
	os_free(next);
	os_free(fence);
	os_free(filler);
	return 0;
}
