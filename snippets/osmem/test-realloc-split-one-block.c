/*
 * What a shrinking block gives up serves many requests. A block that is last
 * only after absorbing free blocks moves to a hole that fits.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *hole = os_malloc(2048);
	void *fence = os_malloc(FENCE);
	void *block = os_malloc(1280);
	void *pieces[4], *reused;

	block = os_realloc(block, 256); /* Stays, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_realloc(NULL, 128); /* One after another, behind it. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(hole);
	block = os_realloc(block, 1536); /* All 1280 bytes are too few: to the hole. */
	reused = os_malloc(1280); /* Its old place, with all that it absorbed. */

	os_free(reused);
	os_free(block);
	os_free(fence);
	os_free(filler);
	return 0;
}
