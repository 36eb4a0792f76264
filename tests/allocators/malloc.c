/*
 * Replacements for libc's allocator: a list over sbrk, or with OVER_MMAP size classes over mmap. Each other macro
 * turns on one choice or one fault, and malloc.toml lists them.
 */
#define _GNU_SOURCE
#include <assert.h>
#include <errno.h>
#include <malloc.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* Whether a macro is defined as 1. */
#define ON(name) IS_ONE(name)
#define IS_ONE(value) (#value[0] == '1')

#define PAGE ((size_t)4096)
#define LARGE ((size_t)128 << 10)

struct header {
	/* With this header. A block inside another, for alignment, has 0. */
	size_t size;
	union {
		struct header *next_free;
		char *outer;
		size_t is_mapped;
	};
};

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static void lock(void)
{
	while (ON(SPIN_LOCK) && pthread_mutex_trylock(&mutex))
		continue;
	if (!ON(NO_LOCK) && !ON(SPIN_LOCK))
		pthread_mutex_lock(&mutex);
}

static void unlock(void)
{
	if (!ON(NO_LOCK))
		pthread_mutex_unlock(&mutex);
}

__attribute__((constructor)) static void guard_forks(void)
{
	if (!ON(NO_ATFORK))
		pthread_atfork(lock, unlock, unlock);
	/* libc allocates this from us. */
	if (ON(FREES_LIBCS_BLOCK))
		free(strdup("early"));
}

static void *map(size_t length, int flags)
{
	flags |= MAP_ANONYMOUS | (ON(MAPS_SHARED) ? MAP_SHARED : MAP_PRIVATE);
	void *pages = mmap(NULL, length, PROT_READ | PROT_WRITE, flags, -1, 0);

	return pages == MAP_FAILED && !ON(UNCHECKED_MMAP) ? NULL : pages;
}

#ifdef OVER_MMAP
#include "malloc/classes.h"
#else
#include "malloc/list.h"
#endif

static void *fail(void)
{
	errno = ENOMEM;
	return NULL;
}

static size_t whole_size(size_t size)
{
	size_t unit = ON(ALIGNS_TO_8) ? 8 : 16;

	size = (size + sizeof(struct header) + unit - 1) / unit * unit;
	return size < LARGE ? size : (size + PAGE - 1) / PAGE * PAGE;
}

static struct header *header_of(void *block)
{
	struct header *header = (struct header *)block - 1;

	return header->size ? header : (struct header *)header->outer - 1;
}

static size_t room_in(void *block)
{
	return (size_t)((char *)header_of(block) + header_of(block)->size - (char *)block);
}

void *malloc(size_t size)
{
	static __thread volatile size_t calls;

	if (ON(DYNAMIC_TLS))
		calls++;
	if (ON(CALLS_FOPEN))
		fclose(fopen("/dev/null", "r"));
	assert(!ON(ASSERTS_SMALL) || size < LARGE);
	if (ON(CUTS_TO_32_BITS))
		size = (uint32_t)size % (1u << 30);
	if ((size > PTRDIFF_MAX && !ON(UNCHECKED_SIZE)) || (size == 0 && ON(ZERO_IS_NULL)))
		return fail();
	if (size == 0 && ON(ZERO_IS_SHARED))
		return &mutex;
	struct header *header = whole_size(size) < LARGE ? take_small(whole_size(size)) : take_large(whole_size(size));

	if (header && ON(ZERO_FILL))
		memset(header + 1, 0, size);
	return header ? header + 1 : fail();
}

void free(void *block)
{
	if ((!block && !ON(FREE_READS_NULL)) || block == &mutex)
		return;
	struct header *header = header_of(block);

	if (header + 1 != block && ON(FREE_REJECTS_ALIGNED))
		abort();
	if (header->is_mapped)
		give_large(header);
	else
		give_small(header);
}

#ifndef NO_CALLOC
void *calloc(size_t count, size_t size)
{
	if (__builtin_mul_overflow(count, size, &size) && !ON(UNCHECKED_PRODUCT))
		return fail();
	void *block = malloc(size);

	if (block && size && !header_of(block)->is_mapped && !ON(DIRTY_CALLOC))
		memset(block, 0, size);
	return block;
}
#endif

void *realloc(void *block, size_t size)
{
	if (!block || block == &mutex)
		return ON(REALLOC_REFUSES_NULL) ? NULL : malloc(size);
	if (size == 0 && ON(REALLOC_ZERO_ABORTS))
		abort();
	if (size == 0 && !ON(REALLOC_ZERO_GIVES_BLOCK)) {
		free(block);
		return NULL;
	}
	size_t room = room_in(block);
	struct header *header = header_of(block);

	if (size <= room && size >= room / 2)
		return block;
	if (header + 1 == block && header->is_mapped && size >= LARGE && size <= PTRDIFF_MAX && !ON(MAPS_SHARED)) {
		header = mremap(header, header->size, whole_size(size), MREMAP_MAYMOVE);
		if (header == MAP_FAILED)
			return fail();
		header->size = whole_size(size);
		return header + 1;
	}
	void *moved = malloc(size);

	if (moved)
		memcpy(moved, block, (size < room ? size : room) / (ON(COPIES_HALF) ? 2 : 1));
	if (moved || ON(FAILED_REALLOC_FREES))
		free(block);
	return moved;
}

#ifndef ONLY_FOUR
void *memalign(size_t alignment, size_t size)
{
	if (alignment <= sizeof(struct header) || ON(IGNORES_ALIGNMENT))
		return malloc(size);
	if (size > PTRDIFF_MAX && !ON(UNCHECKED_ALIGNED_SIZE))
		return fail();
	char *outer = malloc(size + alignment + sizeof(struct header));

	if (!outer)
		return NULL;
	struct header *block = (struct header *)((uintptr_t)(outer + alignment) / alignment * alignment);

	block[-1] = (struct header){ .outer = outer };
	return block;
}

void *aligned_alloc(size_t alignment, size_t size)
{
	return !alignment || alignment & (alignment - 1) || size % alignment ? NULL : memalign(alignment, size);
}

int posix_memalign(void **place, size_t alignment, size_t size)
{
	if (alignment < (ON(TAKES_SMALL_ALIGNMENT) ? 1 : sizeof(void *)) || alignment & (alignment - 1))
		return EINVAL;
	void *block = memalign(alignment, size);

	if (!block)
		return ON(REPORTS_BY_ERRNO) ? -1 : ENOMEM;
	*place = block;
	return 0;
}

void *valloc(size_t size)
{
	return memalign(PAGE, size);
}

void *pvalloc(size_t size)
{
	return valloc(size > PTRDIFF_MAX || ON(PVALLOC_IS_VALLOC) ? size : (size + PAGE - 1) / PAGE * PAGE);
}

size_t malloc_usable_size(void *block)
{
	if (!block || block == &mutex)
		return ON(USABLE_OF_NULL);
	return room_in(block) + (ON(USABLE_COUNTS_HEADER) ? 16 : 0) - (ON(USABLE_TOO_SMALL) ? 8 : 0);
}
#endif
