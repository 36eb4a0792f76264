/*
 * Holes among live blocks are split again and again. Each request takes the
 * smallest hole that fits at that moment, counting what earlier splits left.
 */
#include "snippet.h"

int main(void)
{
	const size_t holes[] = { 1024, 400, 1600, 720, 208 };
	const size_t sizes[] = { 600, 300, 900, 90, 450, 150, 333, 45, 270, 21, 120, 3 };
	void *blocks[COUNT(holes)], *fences[COUNT(holes)], *pieces[COUNT(sizes)];
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(holes); i++) {
		blocks[i] = os_malloc(holes[i]);
		fences[i] = os_malloc(FENCE);
	}
	for (size_t i = 0; i < COUNT(holes); i++)
		os_free(blocks[i]);

	for (size_t i = 0; i < COUNT(sizes); i++)
		pieces[i] = os_malloc(sizes[i]); /* The best fit, split if it can be. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	for (size_t i = 0; i < COUNT(holes); i++)
		os_free(fences[i]);
	os_free(filler);
	return 0;
}
