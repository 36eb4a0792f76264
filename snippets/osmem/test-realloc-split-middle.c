/*
 * A block between two live ones shrinks in place, and can grow back over the
 * freed pieces. After growing, it splits off what it does not need.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[3], *pieces[3], *behind;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(1024);

	blocks[1] = os_realloc(blocks[1], 128); /* Stays, and splits. */
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(192);

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	/* Absorbs two pieces, and gives back 128 bytes of the second. */
	blocks[1] = os_realloc(blocks[1], 128 + 2 * (HEADER + 192) - 128);
	behind = os_malloc(48); /* Starts in those 128 bytes. */

	os_free(behind);
	blocks[1] = os_realloc(blocks[1], 1024); /* All of its old place. */

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_free(blocks[i]);
	os_free(filler);
	return 0;
}
