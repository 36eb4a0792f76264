/*
 * Holes among live blocks are split again and again. What each split leaves
 * serves later requests.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	const size_t holes[] = { 896, 448, 960, 704, 832 };
	const size_t sizes[] = { 576, 320, 640, 128, 448, 192, 256, 64, 192, 64, 128 };
	void *blocks[COUNT(holes)], *pieces[COUNT(sizes)];

	fill_heap();
	for (size_t i = 0; i < COUNT(holes); i++)
		blocks[i] = fenced(holes[i]);
	for (size_t i = 0; i < COUNT(holes); i++)
		os_free(blocks[i]);

	for (size_t i = 0; i < COUNT(sizes); i++)
		pieces[i] = os_malloc(sizes[i]); /* The break stays. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	return 0;
}
