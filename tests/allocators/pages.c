/*
 * A replacement for libc's allocator that depends on 4 KiB pages in every way. Each block has pages of its own, which
 * are trimmed and moved in place. With a fault's macro, it strays just one such page too far.
 */
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <stdint.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAGE ((size_t)4096)
#define USABLE (PROT_READ | PROT_WRITE)
#define ORDINARY (MAP_PRIVATE | MAP_ANONYMOUS)

struct header {
	char *start;
	size_t length;
};

static size_t in_pages(size_t length)
{
	return (length + PAGE - 1) / PAGE * PAGE;
}

static struct header *header_of(void *block)
{
	return (struct header *)block - 1;
}

static void *fail(void)
{
	errno = ENOMEM;
	return NULL;
}

/* Each of four pages has been filled with ones. The second must be empty now, and the others as they were. */
static void expect_only_second_emptied(char *pages)
{
	for (size_t page = 0; page < 4; page++)
		assert(pages[page * PAGE] == (page != 1) && pages[(page + 1) * PAGE - 1] == (page != 1));
	memset(pages + PAGE, 1, PAGE);
}

static void try_single_pages(void)
{
	char *pages = mmap(NULL, 4 * PAGE, PROT_NONE, ORDINARY, -1, 0);

	assert(getpagesize() == PAGE && sysconf(_SC_PAGESIZE) == PAGE && getauxval(AT_PAGESZ) == PAGE);
	for (size_t page = 4; page--;) {
		assert(!mprotect(pages + page * PAGE, PAGE, USABLE));
		memset(pages + page * PAGE, 1, PAGE);
	}
	assert(!madvise(pages + PAGE, PAGE, MADV_DONTNEED));
	expect_only_second_emptied(pages);
	assert(!munmap(pages + PAGE, PAGE));
	assert(mmap(pages + PAGE, PAGE, USABLE, ORDINARY | MAP_FIXED, -1, 0) == pages + PAGE);
	expect_only_second_emptied(pages);
	assert(!mprotect(pages, PAGE, PROT_NONE));
	pages[PAGE] = 2;
	assert(!munmap(pages, 4 * PAGE));

	/* The first hint is taken, and the second cannot be. */
	assert(mmap(pages + PAGE, 4 * PAGE, USABLE, ORDINARY, -1, 0) == pages + PAGE);
	assert(!munmap(memset(mmap(pages + PAGE, 4 * PAGE, USABLE, ORDINARY, -1, 0), 1, 4 * PAGE), 4 * PAGE));
	assert(!munmap(memset(pages + PAGE, 1, 4 * PAGE), 4 * PAGE));

	char *heap = memset(sbrk(2 * PAGE), 1, 2 * PAGE);

	sbrk(-PAGE);
	sbrk(PAGE);
	assert(heap[PAGE - 1] == 1 && heap[PAGE] == 0);
#ifdef WRITES_PAST_BREAK
	heap[2 * PAGE] = 1;
#endif
}

void *memalign(size_t alignment, size_t size)
{
	alignment = alignment < sizeof(struct header) ? sizeof(struct header) : alignment;
	if (size > PTRDIFF_MAX || alignment > PTRDIFF_MAX / 2)
		return fail();
	size_t length = in_pages(alignment + size);
	char *wide = mmap(NULL, PAGE + length + PAGE, USABLE, ORDINARY, -1, 0);

	if (wide == MAP_FAILED)
		return fail();
	char *start = wide + PAGE, *block = start + (alignment - (uintptr_t)start % alignment);

	assert(!munmap(wide, PAGE) && !munmap(start + length, PAGE));
	*header_of(block) = (struct header){ start, length };
	return block;
}

void *malloc(size_t size)
{
	/* Of the tests, only one asks for no bytes. */
	if (size == 0)
		try_single_pages();
#ifdef READS_PAST_MAPPING
	(void)((volatile char *)mmap(NULL, 5000, USABLE, ORDINARY, -1, 0))[2 * PAGE];
#endif
	return memalign(1, size);
}

void *valloc(size_t size)
{
	return memalign((size_t)getpagesize(), size);
}

void *calloc(size_t count, size_t size)
{
	return __builtin_mul_overflow(count, size, &size) ? fail() : memalign(1, size);
}

void free(void *block)
{
	if (block)
		assert(!munmap(header_of(block)->start, header_of(block)->length));
}

void *realloc(void *block, size_t size)
{
	if (!block || size > PTRDIFF_MAX)
		return memalign(1, size);
	struct header old = *header_of(block);
	size_t front = (size_t)((char *)block - old.start), length = in_pages(front + size);
	char *start = mremap(old.start, old.length, length, MREMAP_MAYMOVE);

	if (start == MAP_FAILED)
		return fail();
	*header_of(start + front) = (struct header){ start, length };
	return start + front;
}
