/* A bump allocator whose sizes pick a path, for the tests of the instrumented rerun. They name its lines by their text. */
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

struct header {
	size_t size;
	struct header *next;
};

static atomic_int calls;

inline size_t rounded(size_t size)
{
	return (size + 7) / 8 * 8;
}

static void set_size(struct header *block, size_t size)
{
	block->size += size;
}

void *os_malloc(size_t size)
{
	struct header *block = sbrk(sizeof(*block) + rounded(size));

	calls++;
	if (block == (void *)-1)
		return NULL;
	*block = (struct header){ .size = 1 };
	set_size(block, size);
	while (size == 16)
		block->next = block;
	if (size == 24) {
		size = block->next->size;
		block->size = size;
	}
	return block + 1;
}

void *os_calloc(size_t count, size_t size)
{
	char *bytes = os_malloc(count * size);

	memset(bytes, 0, 8);
	for (size_t index = 8; index < count * size; index++)
		bytes[index] = 0;
	return bytes;
}

void *os_realloc(void *old, size_t size)
{
	return memcpy(os_malloc(size), old, size);
}

void os_free(void *block)
{
	(void)block;
}
