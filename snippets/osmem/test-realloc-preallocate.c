/*
 * A mapping that shrinks below malloc's threshold moves to the heap. If that is
 * the heap's first use, it preallocates.
 *
 * Checks: preallocate.
 */
#include "snippet.h"

int main(void)
{
	void *block = os_malloc(2 * MMAP_THRESHOLD);

	block = os_realloc(block, 512); /* Preallocates, copies, then unmaps. */
	os_realloc(NULL, 256); /* Right after it, with no syscall. */
	os_free(block);
	return 0;
}
