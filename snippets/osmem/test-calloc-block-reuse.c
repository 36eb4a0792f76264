/*
 * calloc takes the smallest free block that fits, and only if none does may the
 * break move. The old bytes stay there after free, so calloc must zero them.
 *
 * Checks: reuse, fit.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 512, 256, 384, 768 };
	void *blocks[COUNT(sizes)], *last;

	fill_heap();
	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = fenced(sizes[i]);

	memset(blocks[0], 0xa5, 512);
	os_free(blocks[0]);
	CHECK(still_holds(blocks[0], 0xa5, 512), "free must not change the payload");

	os_free(os_calloc(64, 8)); /* An equal size reuses the hole. */
	os_calloc(72, 8); /* A larger one moves the break. */
	blocks[0] = os_malloc(512);
	last = os_malloc(128);

	/* The order of freeing must not matter. */
	os_free(blocks[3]);
	os_free(blocks[1]);
	os_free(blocks[0]);
	os_free(blocks[2]);
	os_calloc(40, 8); /* The 384 bytes, not the 512 before them. */
	os_calloc(32, 8); /* The exact fit. */

	os_free(last);
	os_calloc(56, 8); /* The 512 bytes. The free last block does not grow. */
	os_calloc(96, 8);
	return 0;
}
