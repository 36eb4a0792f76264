/*
 * A request takes the smallest free block that fits, and the lowest one on a
 * tie. Freeing a heap block marks it free and leaves its payload alone.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 512, 256, 384, 256, 256 };
	void *blocks[COUNT(sizes)], *fences[COUNT(sizes)], *larger;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(sizes); i++) {
		blocks[i] = os_malloc(sizes[i]);
		fences[i] = os_malloc(FENCE);
	}

	memset(blocks[0], 0xa5, 512);
	os_free(blocks[0]);
	CHECK(STATUS(blocks[0]) == STATUS_FREE, "a freed block's header must have status 0");
	CHECK(holds_only(blocks[0], 0xa5, 512), "free must not change the payload");

	blocks[0] = os_malloc(512); /* An equal size reuses the hole. */
	os_free(blocks[0]);
	blocks[0] = os_malloc(512 - ALIGNMENT); /* So does a smaller one. */
	os_free(blocks[0]);
	larger = os_malloc(513); /* A larger one moves the break. */

	/* The order of freeing must not matter. */
	os_free(blocks[3]);
	os_free(blocks[1]);
	os_free(blocks[2]);
	os_free(blocks[4]);
	blocks[1] = os_malloc(256); /* The lowest of three exact fits. */
	blocks[3] = os_malloc(240); /* The lower of two near fits. */
	blocks[2] = os_malloc(368); /* The 384 bytes, not the 512 before them. */
	blocks[4] = os_malloc(256);
	blocks[0] = os_malloc(512);

	for (size_t i = 0; i < COUNT(sizes); i++) {
		os_free(blocks[i]);
		os_free(fences[i]);
	}
	os_free(larger);
	os_free(filler);
	return 0;
}
