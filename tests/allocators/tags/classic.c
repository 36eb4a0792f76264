/* The malloc lab's classic edition, after engine.h. */
#include "memlib.h"
#include "mm.h"

static char *more(size_t bytes)
{
	char *added = mem_sbrk(bytes);

	return added == (char *)-1 ? NULL : added;
}

team_t team = { "tags", "", "", "", "" };

#ifdef ONLY_64_BITS
_Static_assert(sizeof(void *) == 8, "pointers have 64 bits");
#endif

int mm_init(void)
{
#ifdef CALLS_SBRK
	sbrk(64);
#endif
	return start() ? 0 : -1;
}

void *mm_malloc(size_t size)
{
	return take(size);
}

void *mm_realloc(void *block, size_t size)
{
	return resize(block, size);
}

void mm_free(void *block)
{
	release(block);
}
