/*
 * A free block is split only if the rest can hold a header and the smallest
 * payload. Fewer spare bytes stay with the block.
 *
 * Checks: split-limit.
 */
#include "snippet.h"

int main(void)
{
	const size_t too_few[] = { ALIGNMENT, SPLIT - ALIGNMENT };
	void *block, *next;

	fill_heap();
	for (size_t i = 0; i < COUNT(too_few); i++) {
		block = os_malloc(512);
		next = fenced(256);
		os_free(block);
		os_malloc(512 - too_few[i]); /* No split. */
		os_free(next);
		os_malloc(256 - ALIGNMENT); /* Its old place: nothing free lies before it. */
	}

	block = fenced(512);
	os_free(block);
	os_malloc(512 - SPLIT); /* Just enough is left to split. */
	os_malloc(1); /* Takes that rest. */
	return 0;
}
