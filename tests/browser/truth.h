/*
 * Makes a test allocator tell its own blocks, with no part of brkcheck involved. ALLOCATOR names its source. A program
 * includes this, makes its calls and prints each state with dump(), as one line of JSON.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define MOST 256
/* The allocator's own printouts go to standard output. */
#define SAY(...) dprintf(STDERR_FILENO, __VA_ARGS__)

static struct range {
	char *start;
	size_t size;
} granted[MOST], held[MOST];
static char *first_break;

/* Few machines have huge pages, so their number is worked out here. */
static void *noted_mmap(void *hint, size_t length, int protection, int flags, int file, off_t offset)
{
	size_t page = flags & MAP_HUGETLB ? 2 << 20 : 4096;
	struct range *slot = granted;

	while (slot->start)
		slot++;
	slot->size = (length + page - 1) / page * page;
	slot->start = (char *)mmap(hint, slot->size, protection, flags & ~MAP_HUGETLB, file, offset);
	return slot->start;
}

static int noted_munmap(void *start, size_t length)
{
	for (struct range *slot = granted; slot < granted + MOST; slot++)
		if (slot->start == start)
			slot->start = NULL;
	return munmap(start, length);
}

#define mmap noted_mmap
#define munmap noted_munmap
/* This program keeps libc's allocator for itself. */
#ifdef REPLACES_LIBC
#define malloc own_malloc
#define realloc own_realloc
#define free own_free
#define ONLY_FOUR 1
#define NO_CALLOC 1
#endif
#include ALLOCATOR

#ifdef MALLOCLAB
#define mm_init start
#define mm_malloc take
#define mm_realloc resize
#define mm_free release

static char *more(size_t bytes)
{
	return sbrk(bytes);
}
#endif

/* Keeps libc's allocator off the break. */
static void begin(void)
{
	mallopt(M_MMAP_THRESHOLD, 0);
	first_break = (char *)sbrk(0);
#ifdef MALLOCLAB
	mm_init();
#endif
}

static void say_block(const char *fill, long offset, long size)
{
	SAY("[\"%s\",%ld,%ld],", fill, offset, size);
}

/* Prints the blocks as the allocator lists them, and gives the address that offsets count from. */
static char *say_blocks(void)
{
#if defined(OSMEM)
	for (struct block *block = heap; block; block = block->next)
		say_block(is_free(block) ? "free" : "used", payload(block) - first_break, block->size);
#elif defined(SMALLOC) && !defined(SPEC_NAIVE)
	char *origin = BUDDY && heap ? (char *)heap : first_break;

	for (Block *block = heap; block; block = block->next)
		say_block(block->free ? "free" : "used", payload(block) - origin, block->size);
	return origin;
#elif defined(MYMALLOC) && (defined(SPEC_BUDDY) || defined(SPEC_BOUNDED_BUDDY))
	for (int level = 0; level < 31; level++)
		for (struct node *node = levels[level]; node; node = node->next)
			say_block("free", node->offset, 1L << level);
	for (struct range *slot = held; slot < held + MOST; slot++)
		if (slot->start)
			say_block("used", slot->start - base, 1L << level_for(slot->size, true));
#elif defined(MYMALLOC)
	for (struct partition *part = partitions; part; part = part->next)
		say_block(part->used ? "used" : "free", part->offset, part->size);
#elif defined(REPLACES_LIBC)
	for (char *at = first_break; at < (char *)sbrk(0); at = end_of((struct header *)at)) {
		struct header *header = (struct header *)at, *listed = first_free;

		while (listed && listed != header)
			listed = listed->next_free;
		say_block(listed ? "free" : "used", (char *)(header + 1) - first_break, header->size - sizeof(*header));
	}
#elif defined(MALLOCLAB)
	for (char *block = first_block; size_of(block); block += size_of(block))
		say_block(is_used(block) ? "used" : "free", block - first_break, size_of(block) - 2 * TAG);
#else
	for (struct range *slot = held; slot < held + MOST; slot++)
		if (slot->start)
			say_block("used", slot->start - first_break, slot->size);
#endif
	return first_break;
}

/* Each list ends with a null. */
static void dump(void)
{
	char *origin;

	SAY("{\"blocks\":[");
	origin = say_blocks();
	SAY("null],\"end\":%ld,\"mappings\":[", (long)((char *)sbrk(0) - origin));
	for (struct range *slot = granted; slot < granted + MOST; slot++)
		if (slot->start)
			SAY("%zu,", slot->size);
	SAY("null],\"live\":[");
	for (struct range *slot = held; slot < held + MOST; slot++)
		if (slot->start && slot->start >= origin && slot->start - origin < 1L << 32)
			say_block("live", slot->start - origin, slot->size);
	SAY("null]}\n");
}
