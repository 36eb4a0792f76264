/*
 * A growing block absorbs as many of the free blocks after it as it needs. If
 * all of them are too few it moves, and they are freed with it.
 *
 * Checks: absorb, merge.
 */
#include "snippet.h"

int main(void)
{
	const size_t step = HEADER + 64;
	void *block, *run[12];

	fill_heap();
	block = os_malloc(64);
	for (size_t i = 0; i < COUNT(run); i++)
		run[i] = os_malloc(64);
	os_malloc(FENCE);

	for (size_t i = 0; i < 7; i++)
		os_free(run[i]);
	block = os_realloc(block, 64 + 7 * step); /* Exactly all seven. */

	for (size_t i = 7; i < COUNT(run); i++)
		os_free(run[i]);
	os_realloc(block, 64 + 13 * step); /* One too many: the break moves. */
	os_malloc(12 * step); /* Its old place, with the whole run. */

	os_realloc(fenced(320), 128);
	os_malloc(128); /* What a shrinking block gives up is a free block, */
	block = os_malloc(320);
	os_free(fenced(256));
	os_realloc(block, 128);
	os_malloc(384); /* and it merges like any other. */
	return 0;
}
