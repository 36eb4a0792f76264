/*
 * One free block serves many requests. Each takes the front of what is left,
 * and the break stays until nothing is.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *pieces[8];

	take_heap(0, HEADER + 3 * ALIGNMENT); /* The preallocation is such a block, too. */
	os_malloc(2 * ALIGNMENT);
	os_free(fenced(COUNT(pieces) * (64 + HEADER) - HEADER + ALIGNMENT));
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(64 - i); /* Each rounds up to 64. */
	os_malloc(64); /* Nothing is left, so the break moves. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	return 0;
}
