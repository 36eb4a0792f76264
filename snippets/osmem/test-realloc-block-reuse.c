/*
 * A block that cannot grow in place moves to the best fit, and only then is
 * freed, with its old payload left alone. Size 0 frees a block and gives NULL.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 768, 512, 128 };
	void *blocks[COUNT(sizes)], *fences[COUNT(sizes)], *moved, *front, *back;
	void *filler = os_malloc(WHOLE_HEAP);

	for (size_t i = 0; i < COUNT(sizes); i++) {
		blocks[i] = os_malloc(sizes[i]);
		fences[i] = os_malloc(FENCE);
	}
	os_realloc(blocks[0], 0);
	CHECK(STATUS(blocks[0]) == STATUS_FREE, "realloc to size 0 must free the block");
	os_realloc(blocks[1], 0);

	memset(blocks[2], 0xa5, 128);
	moved = os_realloc(blocks[2], 512); /* To the 512 bytes, not the 768. */
	CHECK(STATUS(blocks[2]) == STATUS_FREE, "a move must free the old block");
	CHECK(holds_only(blocks[2], 0xa5, 128), "a move must not change the old payload");

	moved = os_realloc(moved, 768 - ALIGNMENT); /* To the 768 bytes. */
	moved = os_realloc(moved, 769); /* No hole fits: the break moves. */

	front = os_realloc(NULL, 256); /* These two share the 512 bytes. */
	back = os_realloc(NULL, 256 - HEADER);
	os_free(front);
	back = os_realloc(back, 512); /* Still in use during the search: to the 768. */

	os_free(back);
	os_free(moved);
	for (size_t i = 0; i < COUNT(sizes); i++)
		os_free(fences[i]);
	os_free(filler);
	return 0;
}
