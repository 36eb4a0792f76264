/*
 * wrong-stats: after srealloc(HeapStart + 0x20, 16), _num_free_bytes() is 40, not 8
 *
 * This program shows the fault without brkcheck. Build it with the allocator's
 * library, or with its sources and their usual flags:
 *     g++ -g wrong-stats-35eaca.c malloc_2.cpp && ./a.out
 * or run it again with:
 *     brkcheck check wrong-stats-35eaca.c
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <malloc.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#ifdef BRKCHECK
#define SYMBOL(name)
#define EXPECT(holds, what) ((void)0)
#else
#define SYMBOL(name) __asm__(name)
#define EXPECT(holds, what) ((holds) ? (void)0 : fail(what))
#endif
#define HELPER static __attribute__((unused))

#ifdef __cplusplus
extern "C" {
#endif
void *smalloc(size_t size) SYMBOL("_Z7smallocm");
void *scalloc(size_t count, size_t size) SYMBOL("_Z7scallocmm");
void *srealloc(void *block, size_t size) SYMBOL("_Z8sreallocPvm");
void sfree(void *block) SYMBOL("_Z5sfreePv");
size_t _num_free_blocks(void) SYMBOL("_Z16_num_free_blocksv");
size_t _num_free_bytes(void) SYMBOL("_Z15_num_free_bytesv");
size_t _num_allocated_blocks(void) SYMBOL("_Z21_num_allocated_blocksv");
size_t _num_allocated_bytes(void) SYMBOL("_Z20_num_allocated_bytesv");
size_t _num_meta_data_bytes(void) SYMBOL("_Z20_num_meta_data_bytesv");
size_t _size_meta_data(void) SYMBOL("_Z15_size_meta_datav");
#ifdef __cplusplus
}
#endif

/* The first break, the address that the log calls HeapStart, and the last mapping made. */
HELPER char *heap, *origin, *mapping;
HELPER size_t mapped_bytes, unmapped_bytes;

HELPER void fail(const char *what);
HELPER void got(int name, void *block, size_t size, int zeroed);
HELPER void gives_up(int name);
HELPER void check_all(void);
HELPER int prints(void (*print)(void), const char *line);

int main(void)
{
	void *a;

#ifndef BRKCHECK
	alarm(5);
	origin = heap = (char *)syscall(SYS_brk, 0);
#endif

	a = smalloc(8);
	got(0, a, 8, 0);
	check_all();

	gives_up(0);
	a = srealloc(a, 16);
	got(0, a, 16, 0);
	EXPECT(a == origin + 72, "the block should be at HeapStart + 0x48");
	EXPECT((char *)syscall(SYS_brk, 0) == heap + 88, "the break should be at HeapStart + 0x58");
	EXPECT((mapped_bytes + 4095) / 4096 * 4096 == 0, "mmap should be given 0 bytes");
	EXPECT((unmapped_bytes + 4095) / 4096 * 4096 == 0, "munmap should be given 0 bytes");
	EXPECT(_num_free_blocks() == 1, "_num_free_blocks() should be 1");
	EXPECT(_num_free_bytes() == 8, "_num_free_bytes() should be 8");
	EXPECT(_num_allocated_blocks() == 2, "_num_allocated_blocks() should be 2");
	EXPECT(_num_allocated_bytes() == 24, "_num_allocated_bytes() should be 24");
	EXPECT(_num_meta_data_bytes() == 64, "_num_meta_data_bytes() should be 64");
	EXPECT(_size_meta_data() == 32, "_size_meta_data() should be 32");
	check_all();
	return 0;
}

/* The rest is the same for every fault: it fills each block, and checks it after each call. */

static struct {
	unsigned char *start;
	size_t size;
	int fill, live;
} blocks[1];

static struct {
	char *start;
	size_t length;
} mappings[256];

static size_t mappings_made;

static void fail(const char *what)
{
	fprintf(stderr, "wrong-stats: %s\n", what);
	_exit(1);
}

HELPER unsigned char pattern(int fill, size_t at)
{
	return (unsigned char)(1 + ((size_t)fill * 89 + at + at / 251) % 255);
}

HELPER int holds(const unsigned char *start, size_t size, int fill)
{
	for (size_t at = 0; at < size; at++)
		if (start[at] != (fill ? pattern(fill, at) : 0))
			return 0;
	return 1;
}

HELPER int lies_in(const void *block, size_t size, const void *start, size_t length)
{
	return (uintptr_t)block >= (uintptr_t)start && (uintptr_t)block + size <= (uintptr_t)start + length;
}

HELPER int is_owned(void *block, size_t size)
{
	for (size_t index = 0; index < mappings_made; index++)
		if (lies_in(block, size, mappings[index].start, mappings[index].length))
			return 1;
	return lies_in(block, size, heap, (size_t)((char *)syscall(SYS_brk, 0) - heap));
}

static void gives_up(int name)
{
	blocks[name].live = 0;
}

static void got(int name, void *block, size_t size, int zeroed)
{
	static int fills;
	unsigned char *start = (unsigned char *)block;
	size_t kept = size < blocks[name].size ? size : blocks[name].size;

	(void)zeroed, (void)kept;
	if (!block)
		return;
	EXPECT((uintptr_t)block % 1 == 0, "a block is misaligned");
	EXPECT(is_owned(block, size), "a block lies past the break or outside its mapping");
	for (size_t other = 0; other < 1; other++)
		EXPECT(!blocks[other].live || start >= blocks[other].start + blocks[other].size || start + size <= blocks[other].start,
		       "a block overlaps a live one");
	EXPECT(!zeroed || holds(start, size, 0), "calloc's memory is not zero");
	EXPECT(holds(start, kept, blocks[name].fill), "realloc lost data");
	blocks[name].start = start;
	blocks[name].size = size;
	blocks[name].fill = ++fills;
	blocks[name].live = 1;
	for (size_t at = 0; at < size; at++)
		start[at] = pattern(fills, at);
}

static void check_all(void)
{
	for (size_t name = 0; name < 1; name++)
		EXPECT(!blocks[name].live || holds(blocks[name].start, blocks[name].size, blocks[name].fill), "a live block was overwritten");
	for (size_t index = 0; 1 && index < mappings_made; index++) {
		int used = mappings[index].length == 0;

		for (size_t name = 0; name < 1; name++)
			used |= blocks[name].live && lies_in(blocks[name].start, 1, mappings[index].start, mappings[index].length);
		EXPECT(used, "a mapping outlives its block");
	}
	mapped_bytes = unmapped_bytes = 0;
}

/* Whether a printer's output has this text in it. */
static int prints(void (*print)(void), const char *line)
{
#ifdef BRKCHECK
	print();
	return line != NULL;
#else
	static char text[1 << 16];
	FILE *real = stdout;

	stdout = fmemopen(text, sizeof(text) - 1, "w");
	print();
	fclose(stdout);
	stdout = real;
	fputs(text, stdout);
	fflush(stdout);
	return strstr(text, line) != NULL;
#endif
}

#ifndef BRKCHECK
/* Leaves an inaccessible page after each mapping, so that an overrun cannot hide. */
void *mmap(void *hint, size_t length, int protection, int flags, int fd, off_t offset)
{
	size_t page = flags & MAP_HUGETLB ? 2 << 20 : 4096, whole = (length + page - 1) / page * page;

	(void)hint;
	mapping = (char *)syscall(SYS_mmap, NULL, whole + 4096, protection, flags & ~MAP_HUGETLB, fd, offset);
	if (mapping != MAP_FAILED && mappings_made < 256) {
		mprotect(mapping + whole, 4096, PROT_NONE);
		mappings[mappings_made].start = mapping;
		mappings[mappings_made++].length = whole;
	}
	mapped_bytes += length;
	return mapping;
}

int munmap(void *start, size_t length)
{
	size_t index = 0;

	while (index < mappings_made && (mappings[index].start != start || !mappings[index].length))
		index++;
	EXPECT(index < mappings_made, "munmap was given an address that starts no live mapping");
	size_t whole = mappings[index].length, page = whole % (2 << 20) ? 4096 : 2 << 20;

	EXPECT(length <= whole && length + page > whole, "munmap was given the wrong length");
	mappings[index].length = 0;
	unmapped_bytes += length;
	return mprotect(start, whole, PROT_NONE);
}
#endif
