/*
 * posix_memalign returns EINVAL unless the alignment is a power of two and a
 * multiple of a pointer's size.
 */
#include "snippet.h"

int main(void)
{
	const size_t invalid[] = { 24, 4, 3, 1, 0, 100, 3 * PAGE };
	void *block;

	malloc(24);
	for (size_t i = 0; i < COUNT(invalid); i++)
		if (!posix_memalign(&block, invalid[i], 48))
			free(block);
	if (!posix_memalign(&block, 64, 0))
		free(block);
	return 0;
}
