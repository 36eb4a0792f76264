/*
 * Shrinking the first of several blocks leaves a hole that can be reused. The
 * last block grows by moving the break, even when that hole fits.
 */
#include "snippet.h"

int main(void)
{
	void *filler = os_malloc(WHOLE_HEAP);
	void *first = os_malloc(1536);
	void *middle = os_malloc(256);
	void *last = os_malloc(128);
	void *pieces[2];

	first = os_realloc(first, 128); /* Stays, and splits. */
	pieces[0] = os_realloc(NULL, 256); /* Right after it. */

	last = os_realloc(last, 512); /* Stays, though the hole fits. */
	middle = os_realloc(middle, 512); /* Not last, so it moves to the hole. */
	pieces[1] = os_realloc(NULL, 300); /* Right after it. */

	for (size_t i = 0; i < COUNT(pieces); i++)
		os_free(pieces[i]);
	os_free(first);
	os_free(middle);
	os_free(last);
	os_free(filler);
	return 0;
}
