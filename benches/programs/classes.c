/* A quick solution of the malloc lab: a free list for each power of two. It leaves a benchmark only the driver to time. */
#include <stddef.h>
#include <string.h>

#define HEADER 8

void *mem_sbrk(int bytes);

static void *lists[32];

static size_t *class_of(void *block)
{
	return (size_t *)((char *)block - HEADER);
}

int mm_init(void)
{
	memset(lists, 0, sizeof(lists));
	return 0;
}

void *mm_malloc(size_t size)
{
	size_t class = size <= 8 ? 3 : 64 - __builtin_clzll(size - 1);
	char *block = class < 30 ? lists[class] : NULL;

	if (block) {
		lists[class] = *(void **)block;
		return block;
	}
	if (class >= 30 || (block = mem_sbrk(HEADER + (1 << class))) == (char *)-1)
		return NULL;
	*class_of(block + HEADER) = class;
	return block + HEADER;
}

void mm_free(void *block)
{
	*(void **)block = lists[*class_of(block)];
	lists[*class_of(block)] = block;
}

void *mm_realloc(void *old, size_t size)
{
	size_t room = old ? (size_t)1 << *class_of(old) : 0;
	void *block = size <= room ? old : mm_malloc(size);

	if (old && block && block != old) {
		memcpy(block, old, room);
		mm_free(old);
	}
	return block;
}
