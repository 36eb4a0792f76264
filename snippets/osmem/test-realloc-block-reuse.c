/*
 * A block that cannot grow in place moves to the best fit, and only then is
 * freed, with its old payload left alone. Size 0 frees a block and gives NULL.
 *
 * Checks: move, reuse, fit, zero-size.
 */
#include "snippet.h"

int main(void)
{
	void *large, *small, *other, *block, *front, *back, *last;

	fill_heap();
	large = fenced(768);
	small = fenced(512);
	other = fenced(704);
	front = os_malloc(320);
	back = fenced(320);
	block = fenced(128);
	last = os_malloc(64);

	os_realloc(large, 0);
	CHECK(is_marked_free(large), "realloc to size 0 must free the block");
	os_free(small);
	os_free(last);

	memset(block, 0xa5, 128);
	small = os_realloc(block, 512); /* To the 512 bytes: not the 768, nor the last block. */
	CHECK(is_marked_free(block), "a move must free the old block");
	CHECK(still_holds(block, 0xa5, 128), "a move must not change the old payload");
	os_malloc(128); /* Its old place. */
	os_malloc(64);

	large = os_realloc(small, 768); /* To the 768 bytes. */
	os_realloc(large, 832); /* No hole fits: the break moves. */

	os_free(other);
	os_free(front);
	os_realloc(back, 640); /* To the 704 bytes. It is in use while they are sought. */
	return 0;
}
