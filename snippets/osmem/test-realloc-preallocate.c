/*
 * A mapping resized below malloc's threshold moves to the heap. If that is the
 * heap's first use, it preallocates.
 */
#include "snippet.h"

int main(void)
{
	void *block = os_malloc(2 * MMAP_THRESHOLD);
	void *second, *array;

	block = os_realloc(block, 500); /* Preallocates, copies, then unmaps. */

	/* calloc's lower threshold plays no part in realloc. */
	second = os_realloc(NULL, 2 * CALLOC_THRESHOLD);
	array = os_calloc(2, CALLOC_THRESHOLD);
	array = os_realloc(array, 2 * CALLOC_THRESHOLD + 100); /* Grows onto the heap. */

	os_free(block);
	os_free(second);
	os_free(array);
	return 0;
}
