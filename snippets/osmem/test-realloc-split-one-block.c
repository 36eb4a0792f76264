/*
 * What a shrinking block gives up serves many requests. A block that is last
 * only after absorbing free blocks moves to a hole that fits.
 *
 * Checks: shrink-split, absorbed-last.
 */
#include "snippet.h"

int main(void)
{
	void *hole, *block, *pieces[4];
	const size_t whole = 256 + COUNT(pieces) * (HEADER + 64);

	fill_heap();
	hole = fenced(whole + 256);
	block = os_malloc(whole);

	block = os_realloc(block, 256); /* Stays, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_realloc(NULL, 64); /* One after another, behind it. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(hole);
	os_free(os_realloc(block, whole + 256)); /* All the pieces are too few: to the hole. */
	return 0;
}
