/*
 * Each block in a row shrinks in place and leaves a hole. Growing again takes
 * only what it needs of that hole, and the rest stays free.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[6], *pieces[COUNT(blocks)], *fence;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);
	fence = os_malloc(FENCE);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_realloc(blocks[i], 64 * (i + 1)); /* Stays, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(512); /* One in each hole, smallest hole first. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_realloc(blocks[i], 496); /* Grows in place, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(300); /* One behind each block, lowest first. */

	for (size_t i = 0; i < COUNT(blocks); i++) {
		os_free(blocks[i]);
		os_free(pieces[i]);
	}
	os_free(fence);
	os_free(filler);
	return 0;
}
