/*
 * What a spec's [supplies] table can give an allocator. This is linked into its library, where the linker gives each
 * function the spec's name for it. The heap itself is the driver's, in supply.c.
 */
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>

struct heap {
	char *start, *end;
};

__attribute__((weak)) struct heap recorder_heap(void);
__attribute__((weak)) size_t recorder_page(void);
__attribute__((weak)) void recorder_empty_heap(void);
__attribute__((weak)) void *recorder_grow(long bytes);

void *supplied_grow(intptr_t bytes)
{
	return recorder_grow(bytes);
}

void *supplied_grow_int(int bytes)
{
	return recorder_grow(bytes);
}

void *supplied_grow_page(void)
{
	void *page = recorder_grow((long)recorder_page());

	return page == (void *)-1 ? NULL : page;
}

void supplied_reset(void)
{
	recorder_empty_heap();
}

void *supplied_start(void)
{
	return recorder_heap().start;
}

void *supplied_end(void)
{
	return recorder_heap().end;
}

void *supplied_last_byte(void)
{
	return recorder_heap().end - 1;
}

size_t supplied_size(void)
{
	struct heap heap = recorder_heap();

	return (size_t)(heap.end - heap.start);
}

size_t supplied_page_size(void)
{
	return recorder_page();
}

/* The lab's copies from the lowest byte up, and solutions that slide a block down rely on that. */
void *supplied_copy(void *to, const void *from, size_t length)
{
	return memmove(to, from, length);
}

void *supplied_fill(void *to, int byte, size_t length)
{
	return memset(to, byte, length);
}

void *supplied_map(size_t length)
{
	void *pages = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	return pages == MAP_FAILED ? NULL : pages;
}

void supplied_unmap(void *pages, size_t length)
{
	munmap(pages, length);
}
