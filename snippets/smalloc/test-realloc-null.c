/*
 * srealloc(NULL, size) is smalloc(size).
 *
 * Checks: reuse.
 */
#include "snippet.h"

int main(void)
{
	void *block = smalloc(400);

	srealloc(NULL, 400);
	sfree(block);
	srealloc(NULL, 384);
	return 0;
}
