/*
 * Shrinking the first of several blocks leaves a hole that can be reused.
 *
 * Checks: shrink-split.
 */
#include "snippet.h"

int main(void)
{
	void *first, *middle, *last;

	fill_heap();
	first = os_malloc(896);
	middle = os_malloc(128);
	last = os_malloc(128);

	first = os_realloc(first, 128); /* Stays, and splits. */
	os_realloc(NULL, 192); /* Right after it. */
	os_malloc(576 - 2 * HEADER + ALIGNMENT); /* Just too large for the rest. */
	middle = os_realloc(middle, 320); /* Moves to that rest. */

	os_free(first);
	os_free(middle);
	os_free(last);
	return 0;
}
