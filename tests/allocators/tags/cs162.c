/* CS162's interface, after engine.h. */
#include "mm_alloc.h"
#include <sys/mman.h>
#include <unistd.h>

static char *more(size_t bytes)
{
	char *added = sbrk((intptr_t)bytes);

	return added == (char *)-1 ? NULL : added;
}

void *mm_malloc(size_t size)
{
#ifdef MAPS_LARGE_BLOCKS
	if (size >= 1 << 20)
		return mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
#endif
	if (!first_block && !start())
		return NULL;
#ifdef NEVER_CLEARS
	return take(size);
#else
	return cleared(1, size);
#endif
}

void *mm_realloc(void *block, size_t size)
{
	return block ? resize(block, size) : mm_malloc(size);
}

void mm_free(void *block)
{
	release(block);
}
