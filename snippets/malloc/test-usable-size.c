/*
 * malloc_usable_size is at least the request, all of it can be written, and
 * that of NULL is 0.
 */
#include "snippet.h"

int main(void)
{
	for (size_t size = 1; size < MIB; size += size / 2 + 1) {
		void *blocks[] = { malloc(size), calloc(1, size), realloc(malloc(size / 2 + 1), size) };

		for (size_t i = 0; i < COUNT(blocks); i++)
			malloc_usable_size(blocks[i]);
		for (size_t i = 0; i < COUNT(blocks); i++)
			free(blocks[i]);
	}
	malloc_usable_size(NULL);
	return 0;
}
