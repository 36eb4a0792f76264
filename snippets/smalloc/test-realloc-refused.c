/*
 * srealloc to 0 or to more than 100,000,000 bytes returns NULL and leaves the
 * block in use, with its data.
 *
 * Checks: zero-size, max-request.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);

	srealloc(block, 0);
	srealloc(block, MAX_REQUEST + 1);
	srealloc(block, (size_t)-1);
	srealloc(NULL, 0);
	srealloc(NULL, MAX_REQUEST + 1);
	smalloc(400);
	sfree(block);
	return 0;
}
