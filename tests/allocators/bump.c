/*
 * An allocator whose heap is known to the byte: each block takes its size, rounded up to 16, and 16 more. Only the
 * last block is ever used again. It has libc's names, or with LAB those of the classic malloc lab.
 *
 * Each switch is a fault that shows only for a block of RARE bytes, and only once some block has been freed.
 */
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define RARE 4242
#define HEADER 16

#ifdef LAB
void *mem_sbrk(int bytes);
#define sbrk mem_sbrk
#define malloc mm_malloc
#define realloc mm_realloc
#define free mm_free
#endif

static char *last, *spare;
static int has_freed;

static size_t *size_of(void *block)
{
	return (size_t *)((char *)block - HEADER);
}

static char *grow(size_t bytes)
{
#ifdef RESERVES
	static char *next;

	if (!next)
		next = mmap(NULL, 1 << 28, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	return (next += bytes) - bytes;
#else
	return sbrk(bytes);
#endif
}

static char *misplace(char *block, char *before)
{
	(void)before;
#if defined OVERLAPS
	return before;
#elif defined ENCLOSES
	return before == block - 2 * HEADER ? before - HEADER : block;
#elif defined MISALIGNS
	return block + 4;
#elif defined OVERRUNS
	return block + 64;
#elif defined REFUSES
	return NULL;
#elif defined SCRIBBLES
	before[0] = 0;
#elif defined CRASHES
	*(volatile char *)(uintptr_t)*size_of(block) = 0;
#elif defined HANGS
	while (*(volatile int *)&has_freed)
		continue;
#endif
	return block;
}

void *malloc(size_t size)
{
	char *block = spare, *before = last;

	if (size >> 30)
		return NULL;
	if (!block || *size_of(block) != size) {
		block = grow((size + 15) / 16 * 16 + HEADER);
		if (block == (char *)-1)
			return NULL;
		block += HEADER;
		*size_of(block) = size;
	}
	spare = NULL;
	last = block;
	return size == RARE && has_freed && before ? misplace(block, before) : block;
}

void free(void *block)
{
	if (block && block == last) {
		spare = block;
		last = NULL;
	}
	has_freed |= block != NULL;
}

void *realloc(void *old, size_t size)
{
	char *block = size ? malloc(size) : NULL;

	if (block && old) {
		size_t kept = size < *size_of(old) ? size : *size_of(old);
#ifdef LOSES_DATA
		kept -= size == RARE && has_freed;
#endif
		memcpy(block, old, kept);
	}
	if (block || !size)
		free(old);
	return block;
}

#ifdef LAB
int mm_init(void)
{
	last = spare = NULL;
#ifndef REMEMBERS_OLD_HEAP
	has_freed = 0;
#endif
	return 0;
}
#else
void *calloc(size_t count, size_t size)
{
	char *block = __builtin_mul_overflow(count, size, &size) ? NULL : malloc(size);

	/* A loop, since the compiler would turn malloc and memset into a call of calloc. */
	for (size_t at = 0; block && at < size; at++)
		((volatile char *)block)[at] = 0;
#ifdef DIRTIES
	if (block && size == RARE && has_freed)
		block[size - 1] = 1;
#endif
	return block;
}
#endif
