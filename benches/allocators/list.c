/* osmem: one doubly linked list of heap blocks, merged before each search. */
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "block_meta.h"
#include "osmem.h"

#define ALIGNMENT 8
#define ALIGN(size) (((size) + (ALIGNMENT - 1)) & ~(ALIGNMENT - 1))
#define META_SIZE sizeof(struct block_meta)
#define MMAP_THRESHOLD (128 * 1024)
#define PAGE_SIZE 4096
#define LARGEST (SIZE_MAX / 4)

static struct block_meta *head;

static struct block_meta *last_block(void)
{
	struct block_meta *block = head;

	while (block->next)
		block = block->next;
	return block;
}

static void merge_with_next(struct block_meta *block)
{
	struct block_meta *next = block->next;

	block->size += next->size + META_SIZE;
	block->next = next->next;
	if (block->next)
		block->next->prev = block;
}

static void coalesce(void)
{
	struct block_meta *block = head;

	while (block && block->next) {
		if (block->status == STATUS_FREE && block->next->status == STATUS_FREE)
			merge_with_next(block);
		else
			block = block->next;
	}
}

static struct block_meta *find_best(size_t size)
{
	struct block_meta *best = NULL;

	for (struct block_meta *block = head; block; block = block->next) {
		if (block->status != STATUS_FREE || block->size < size)
			continue;
		if (!best || block->size < best->size)
			best = block;
	}
	return best;
}

static void split(struct block_meta *block, size_t size)
{
	if (block->size < size + META_SIZE + ALIGNMENT)
		return;

	struct block_meta *rest = (struct block_meta *)((char *)block + META_SIZE + size);

	rest->size = block->size - size - META_SIZE;
	rest->status = STATUS_FREE;
	rest->prev = block;
	rest->next = block->next;
	if (rest->next)
		rest->next->prev = rest;
	block->size = size;
	block->next = rest;
}

static void preallocate(void)
{
	head = sbrk(MMAP_THRESHOLD);
	DIE(head == (void *)-1, "sbrk");
	head->size = MMAP_THRESHOLD - META_SIZE;
	head->status = STATUS_FREE;
	head->prev = NULL;
	head->next = NULL;
}

static void extend(struct block_meta *block, size_t size)
{
	void *old_break = sbrk(size - block->size);

	DIE(old_break == (void *)-1, "sbrk");
	block->size = size;
}

static struct block_meta *heap_block(size_t size)
{
	if (!head)
		preallocate();
	coalesce();

	struct block_meta *block = find_best(size);

	if (block) {
		split(block, size);
		block->status = STATUS_ALLOC;
		return block;
	}

	struct block_meta *last = last_block();

	if (last->status == STATUS_FREE) {
		extend(last, size);
		last->status = STATUS_ALLOC;
		return last;
	}

	block = sbrk(size + META_SIZE);
	DIE(block == (void *)-1, "sbrk");
	block->size = size;
	block->status = STATUS_ALLOC;
	block->prev = last;
	block->next = NULL;
	last->next = block;
	return block;
}

static struct block_meta *mapped_block(size_t size)
{
	struct block_meta *block;

	block = mmap(NULL, size + META_SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	DIE(block == MAP_FAILED, "mmap");
	block->size = size;
	block->status = STATUS_MAPPED;
	return block;
}

static void *allocate(size_t size, size_t threshold)
{
	struct block_meta *block;

	if (size == 0 || size > LARGEST)
		return NULL;
	size = ALIGN(size);
	if (size + META_SIZE < threshold)
		block = heap_block(size);
	else
		block = mapped_block(size);
	return block + 1;
}

void *os_malloc(size_t size)
{
	return allocate(size, MMAP_THRESHOLD);
}

void os_free(void *ptr)
{
	if (!ptr)
		return;

	struct block_meta *block = (struct block_meta *)ptr - 1;

	if (block->status == STATUS_MAPPED) {
		int result = munmap(block, block->size + META_SIZE);

		DIE(result == -1, "munmap");
	} else {
		block->status = STATUS_FREE;
	}
}

void *os_calloc(size_t nmemb, size_t size)
{
	if (size != 0 && nmemb > LARGEST / size)
		return NULL;

	size_t total = nmemb * size;
	void *ptr = allocate(total, PAGE_SIZE);

	if (ptr)
		memset(ptr, 0, total);
	return ptr;
}

static int resize_in_place(struct block_meta *block, size_t size)
{
	if (size + META_SIZE >= MMAP_THRESHOLD)
		return 0;
	if (!block->next && size > block->size) {
		extend(block, size);
		return 1;
	}
	while (block->size < size && block->next && block->next->status == STATUS_FREE)
		merge_with_next(block);
	if (block->size < size)
		return 0;
	split(block, size);
	return 1;
}

void *os_realloc(void *ptr, size_t size)
{
	if (!ptr)
		return os_malloc(size);
	if (size == 0) {
		os_free(ptr);
		return NULL;
	}

	struct block_meta *block = (struct block_meta *)ptr - 1;
	size_t old_size = block->size;

	if (block->status == STATUS_FREE || size > LARGEST)
		return NULL;
	if (block->status == STATUS_ALLOC && resize_in_place(block, ALIGN(size)))
		return ptr;

	void *moved = os_malloc(size);

	memcpy(moved, ptr, old_size < size ? old_size : size);
	os_free(ptr);
	return moved;
}
