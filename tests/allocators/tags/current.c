/* The malloc lab's current edition, after engine.h. */
#include "memlib.h"
#include "mm.h"

static char *more(size_t bytes)
{
	char *added = mem_sbrk(bytes);

	return added == (char *)-1 ? NULL : added;
}

#ifdef DRIVER
#define malloc mm_malloc
#define calloc mm_calloc
#define realloc mm_realloc
#define free mm_free
#endif

void *calloc(size_t count, size_t size)
{
	return cleared(count, size);
}

bool mm_init(void)
{
#ifdef SUCCEEDS_WITH_ZERO
	return !start();
#else
	return start();
#endif
}

bool mm_checkheap(int line)
{
	(void)line;
	return is_consistent();
}

void *malloc(size_t size)
{
	return take(size);
}

void *realloc(void *block, size_t size)
{
	return resize(block, size);
}

void free(void *block)
{
	release(block);
}
