/*
 * Each block in a row shrinks in place and leaves a hole. Growing again takes
 * only what it needs of that hole, and the rest stays free.
 *
 * Checks: shrink-split, growth-split.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[5], *piece;

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(896);
	os_malloc(FENCE);

	for (size_t i = 0; i < COUNT(blocks); i++) {
		blocks[i] = os_realloc(blocks[i], 64 * (i + 1)); /* Stays, and splits. */
		piece = os_malloc(320); /* From the hole. */
		os_free(piece);
		blocks[i] = os_realloc(blocks[i], 512); /* Grows in place, and splits. */
		os_malloc(384 - HEADER - ALIGNMENT); /* Takes the rest. */
	}

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	return 0;
}
