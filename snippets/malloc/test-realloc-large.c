/*
 * A block keeps its contents on the way from a few bytes to megabytes, and
 * back.
 */
#include "snippet.h"

int main(void)
{
	void *block = malloc(10);
	size_t size = 10;

	while (size < 2 * MIB) {
		size = size * 2 + 5;
		block = realloc(block, size);
		malloc(24);
	}
	while (size > 10) {
		size /= 3;
		block = realloc(block, size);
		malloc(24);
	}
	free(block);
	return 0;
}
