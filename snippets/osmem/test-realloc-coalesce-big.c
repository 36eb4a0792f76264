/*
 * A growing block absorbs as many of the free blocks after it as it needs. If
 * all of them are too few it moves, and they are freed with it.
 */
#include "snippet.h"

int main(void)
{
	const size_t step = HEADER + 128;
	void *filler = os_malloc(WHOLE_HEAP);
	void *block = os_malloc(128);
	void *run[15], *fence, *other;

	for (size_t i = 0; i < COUNT(run); i++)
		run[i] = os_malloc(128);
	fence = os_malloc(FENCE);
	for (size_t i = 0; i < COUNT(run); i++)
		os_free(run[i]);

	block = os_realloc(block, 128 + 5 * step); /* Exactly five of them. */
	block = os_realloc(block, 128 + 9 * step - SPLIT); /* Four more, and a split. */
	other = os_malloc(64); /* Starts where that split was made. */
	os_free(other);

	block = os_realloc(block, 128 + 16 * step); /* One too many: the break moves. */
	other = os_malloc(128 + 15 * step); /* Its old place, with the whole run. */

	os_free(other);
	os_free(block);
	os_free(fence);
	os_free(filler);
	return 0;
}
