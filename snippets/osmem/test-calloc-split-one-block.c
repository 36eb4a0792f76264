/*
 * One free block serves many arrays. Each takes the front of what is left and
 * is zeroed, and the break stays until nothing is left.
 *
 * Checks: split.
 */
#include "snippet.h"

int main(void)
{
	void *pieces[8];

	fill_heap();
	os_free(fenced(COUNT(pieces) * (64 + HEADER) - HEADER + ALIGNMENT));
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_calloc(64 - i, 1); /* Each rounds up to 64. */
	os_calloc(8, 8); /* Nothing is left, so the break moves. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	return 0;
}
