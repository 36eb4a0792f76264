/*
 * A block between two live ones shrinks in place, and can grow back over the
 * freed pieces. After growing, it splits off what it does not need.
 *
 * Checks: shrink-split, growth-split.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[2];

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(128 + COUNT(pieces) * (HEADER + 320));

	blocks[1] = os_realloc(blocks[1], 128); /* Stays, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(320);

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	blocks[1] = os_realloc(blocks[1], 128 + HEADER + 320 + 96); /* Absorbs both pieces, and splits. */
	os_malloc(128); /* Right after it. */

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	return 0;
}
