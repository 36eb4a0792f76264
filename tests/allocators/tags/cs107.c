/* CS107's interface, after engine.h. */
#include "allocator.h"

static char *unused;
static size_t room;

static char *more(size_t bytes)
{
#ifndef IGNORES_THE_END
	if (bytes > room)
		return NULL;
#endif
	room -= bytes;
	unused += bytes;
	return unused - bytes;
}

bool myinit(void *region, size_t size)
{
	unused = region;
	room = size;
	return start();
}

bool validate_heap(void)
{
	return is_consistent();
}

void *mymalloc(size_t size)
{
	return take(size);
}

void *myrealloc(void *block, size_t size)
{
	return resize(block, size);
}

void myfree(void *block)
{
	release(block);
}
