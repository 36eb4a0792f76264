/* memalign gives aligned blocks, which realloc and free take. */
#include "snippet.h"

static void *by_memalign(size_t alignment, size_t size)
{
	return memalign(alignment, size);
}

int main(void)
{
	for (size_t alignment = sizeof(void *); alignment <= 64 * KIB; alignment *= 2)
		try_alignment(by_memalign, alignment);
	return 0;
}
