/*
 * A block shrinks where it is, and is split only if the rest can hold a header
 * and the smallest payload. The same limit holds after growing.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(512);
	void *next = os_malloc(256);
	void *after = os_malloc(128);
	void *fence = os_malloc(FENCE);
	void *tiny;

	for (size_t spare = ALIGNMENT; spare < SPLIT; spare += ALIGNMENT) {
		block = os_realloc(block, 512 - spare); /* Too little is left to split. */
		os_free(next);
		next = os_malloc(256); /* Its old place: nothing free lies before it. */
	}
	block = os_realloc(block, 512); /* The spare bytes were not lost. */

	block = os_realloc(block, 512 - SPLIT); /* Just enough is left to split. */
	tiny = os_malloc(1); /* Takes that rest. */

	os_free(after);
	next = os_realloc(next, 256 + 128); /* Absorbs it; only a header's worth is spare. */
	os_free(fence);
	fence = os_malloc(FENCE); /* Its old place. */

	os_free(tiny);
	os_free(block);
	os_free(next);
	os_free(fence);
	os_free(filler);
	return 0;
}
