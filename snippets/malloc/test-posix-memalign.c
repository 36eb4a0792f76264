/*
 * posix_memalign gives blocks of any valid alignment, which realloc and free
 * take.
 */
#include "snippet.h"

static void *by_posix_memalign(size_t alignment, size_t size)
{
	void *block;

	return posix_memalign(&block, alignment, size) ? NULL : block;
}

int main(void)
{
	for (size_t alignment = sizeof(void *); alignment <= 64 * KIB; alignment *= 2)
		try_alignment(by_posix_memalign, alignment);
	return 0;
}
