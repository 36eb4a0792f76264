/*
 * One free block serves many requests. Each takes the front of what is left,
 * and the break stays until nothing is.
 */
#include "snippet.h"

int main(void)
{
	void *pieces[8], *extra;
	void *filler = os_malloc(WHOLE_HEAP);
	void *whole = os_malloc(COUNT(pieces) * (208 + HEADER) - HEADER);

	os_free(whole);
	for (size_t i = 0; i < COUNT(pieces); i++)
		pieces[i] = os_malloc(208 - i); /* Each rounds up to 208. */
	extra = os_malloc(10); /* Nothing is left, so the break moves. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(extra);
	os_free(filler);
	return 0;
}
