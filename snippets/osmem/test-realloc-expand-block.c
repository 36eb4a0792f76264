/*
 * The last block grows where it is, even when a hole fits: the break moves by
 * just what it lacks. A block that moves grows a free last block, as malloc
 * would.
 *
 * Checks: grow-last, last-over-hole, grow-top.
 */
#include "snippet.h"

int main(void)
{
	void *hole, *block, *last;

	reach_break();
	hole = fenced(512);
	block = os_malloc(128);
	block = os_realloc(block, 384); /* The break moves by 256. */

	os_free(hole);
	block = os_realloc(block, 448); /* Stays, though the hole fits. */
	os_malloc(512);

	block = os_realloc(block, 570);
	block = os_realloc(block, 576); /* Within the padding: no syscall. */

	os_malloc(FENCE);
	last = os_malloc(256);
	os_free(last);
	block = os_realloc(block, 768); /* Moves past the fence, into `last`. */
	block = os_realloc(block, 2 * CALLOC_THRESHOLD); /* Now it is last again. */

	/* With too small a free block after it, it may stay or move, and only has to be safe. */
	os_free(os_malloc(640));
	block = os_realloc(block, 3 * CALLOC_THRESHOLD);
	os_free(os_realloc(block, 8));
	return 0;
}
