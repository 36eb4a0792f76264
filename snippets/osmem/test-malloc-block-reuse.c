/*
 * A request takes the smallest free block that fits, and only if none does may
 * the break move. Freeing a heap block marks it free.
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

	os_free(blocks[0]);
	CHECK(is_marked_free(blocks[0]), "a freed block's header must have status 0");

	os_free(os_malloc(512)); /* An equal size reuses the hole. */
	os_malloc(576); /* A larger one moves the break. */
	blocks[0] = os_malloc(512);
	last = os_malloc(128);

	/* The order of freeing must not matter. */
	os_free(blocks[3]);
	os_free(blocks[1]);
	os_free(blocks[0]);
	os_free(blocks[2]);
	os_malloc(320); /* The 384 bytes, not the 512 before them. */
	os_malloc(256); /* The exact fit. */

	os_free(last);
	os_malloc(448); /* The 512 bytes. The free last block does not grow. */
	os_malloc(768);
	return 0;
}
