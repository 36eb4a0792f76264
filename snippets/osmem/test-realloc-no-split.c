/*
 * A block shrinks where it is, and is split only if the rest can hold a header
 * and the smallest payload. The same limit holds after growing.
 *
 * Checks: shrink, split-limit.
 */
#include "snippet.h"

int main(void)
{
	const size_t too_few[] = { ALIGNMENT, SPLIT - ALIGNMENT };
	void *block, *between, *next;

	fill_heap();
	for (size_t i = 0; i < COUNT(too_few); i++) {
		block = os_malloc(512);
		next = fenced(256);
		os_realloc(block, 512 - too_few[i]); /* No split. */
		os_free(next);
		os_malloc(256 - ALIGNMENT); /* Its old place: nothing free lies before it. */
	}

	block = fenced(512);
	os_realloc(block, 512 - SPLIT); /* Just enough is left to split. */
	os_malloc(1); /* Takes that rest. */

	block = os_malloc(256);
	between = os_malloc(128);
	next = fenced(192);
	os_free(between);
	os_realloc(block, 256 + 128); /* Absorbs it; only a header's worth is spare. */
	os_free(next);
	os_malloc(192 - ALIGNMENT); /* Its old place. */
	return 0;
}
