/*
 * calloc rounds up count times size, and zeroes all of it. Arrays below a page
 * go on the heap; the others are mapped, even if the heap has room.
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
		{ 1, CALLOC_MAPPED }, { CALLOC_THRESHOLD / 8, 8 }, { CALLOC_THRESHOLD + 1, 1 },
		{ 3, CALLOC_THRESHOLD / 2 + 1 }, { MMAP_THRESHOLD / 4, 5 },
		/* On the heap again, right after the others. */
		{ 11, 1 }, { 10, 6 },
	};
	void *blocks[COUNT(arrays)];
	void *filler = os_malloc(WHOLE_HEAP);
	void *dirty = os_malloc(4 * CALLOC_THRESHOLD);

	memset(dirty, 0xa5, 4 * CALLOC_THRESHOLD);
	os_free(dirty); /* The small arrays come out of this block. */

	for (size_t i = 0; i < COUNT(arrays); i++)
		blocks[i] = os_calloc(arrays[i].count, arrays[i].size);

	for (size_t i = 0; i < COUNT(arrays); i++)
		os_free(blocks[i]);
	os_free(filler);
	return 0;
}
