/* The malloc lab's middle edition, after engine.h. */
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

int mm_init(void)
{
	return start() ? 0 : -1;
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
