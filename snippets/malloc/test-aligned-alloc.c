/*
 * aligned_alloc gives aligned blocks, which realloc and free take. It may
 * refuse a size that is no multiple of the alignment, and an alignment that is
 * no power of two.
 */
#include "snippet.h"

static void *by_aligned_alloc(size_t alignment, size_t size)
{
	return aligned_alloc(alignment, (size + alignment - 1) / alignment * alignment);
}

int main(void)
{
	for (size_t alignment = sizeof(void *); alignment <= 64 * KIB; alignment *= 2)
		try_alignment(by_aligned_alloc, alignment);
	free(aligned_alloc(64, 10));
	free(aligned_alloc(24, 48));
	return 0;
}
