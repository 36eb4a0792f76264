/*
 * One free block serves many arrays. Each takes the front of what is left and
 * is zeroed, and the break stays until nothing is left.
 */
#include "snippet.h"

int main(void)
{
	void *pieces[8], *extra;
	void *filler = os_malloc(WHOLE_HEAP);
	void *whole = os_malloc(COUNT(pieces) * (208 + HEADER) - HEADER);

	os_free(whole);
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_calloc(208 - i, 1); /* Each rounds up to 208. */
	extra = os_calloc(2, 5); /* Nothing is left, so the break moves. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(extra);
	os_free(filler);
	return 0;
}
