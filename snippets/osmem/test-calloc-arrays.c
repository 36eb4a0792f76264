/*
 * calloc rounds up count times size, and zeroes all of it. Arrays below a page
 * go on the heap; the others are mapped, even if the heap has room.
 *
 * Checks: alignment, calloc-threshold.
 */
#include "snippet.h"

int main(void)
{
	const struct {
		size_t count, size;
	} arrays[] = {
		/* On the heap. */
		{ 1, 1 }, { 7, 1 }, { 1, 9 }, { 3, 3 }, { 2, 8 }, { 5, 7 }, { 6, 8 },
		{ 33, 3 }, { 3, 101 }, { 125, 4 }, { CALLOC_ON_HEAP, 1 },
		/* Mapped. */
		{ CALLOC_THRESHOLD + 1, 1 }, { 3, CALLOC_THRESHOLD / 2 + 1 }, { MMAP_THRESHOLD / 4, 5 },
		/* On the heap again, right after the others. */
		{ 11, 1 }, { 10, 6 },
	};
	void *blocks[COUNT(arrays)], *dirty;

	fill_heap();
	for (size_t i = 0; i < COUNT(arrays); i++)
		blocks[i] = os_calloc(arrays[i].count, arrays[i].size);

	dirty = fenced(2 * CALLOC_THRESHOLD);
	memset(dirty, 0xa5, 2 * CALLOC_THRESHOLD);
	os_free(dirty);
	os_free(os_calloc(5, CALLOC_THRESHOLD / 4)); /* Mapped, though the hole fits. */
	os_calloc(37, 11); /* From the hole. */

	for (size_t i = 0; i < COUNT(arrays); i++)
		os_free(blocks[i]);
	return 0;
}
