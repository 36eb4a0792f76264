/*
 * An osmem allocator for testing the checker: one list of heap blocks, in
 * address order. It assumes that nothing else moves the break.
 *
 * As it stands it keeps every pinned rule and reads each open rule as the
 * reference does. Each ON(NAME) marks a departure that -DNAME turns on: another
 * reading, a broken rule or a memory bug. osmem.toml says which is which.
 */
#define _GNU_SOURCE
#include <errno.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* -DNAME makes NAME expand to 1. Otherwise it spells itself. */
#define SPELL(text) #text
#define ON(name) (SPELL(name)[0] == '1')

#ifndef HEADER
#define HEADER 32
#endif

#define ALIGNMENT 8
#ifdef ASKS_PAGE_SIZE
#define PAGE ((size_t)getpagesize())
#else
#define PAGE ((size_t)4096)
#endif
#ifndef PREALLOCATE
#define PREALLOCATE ((size_t)128 * 1024)
#endif
#ifndef MMAP_THRESHOLD
#define MMAP_THRESHOLD ((size_t)128 * 1024)
#endif
#define SPLIT (HEADER + ALIGNMENT)
/* Rounding this up and adding a header cannot overflow, even as a signed number. */
#define LARGEST ((size_t)PTRDIFF_MAX - 2 * PAGE)

#define FREE (ON(FREE_STATUS_IS_3) ? 3 : 0)
#define USED 1
#define MAPPED 2

struct block {
	size_t size; /* The payload's capacity. */
	int status;
	unsigned int spare; /* How much of the capacity was not asked for. */
	struct block *next;
};

_Static_assert(HEADER >= sizeof(struct block) && HEADER % ALIGNMENT == 0, "unusable HEADER");

enum caller { MALLOC, CALLOC, REALLOC };

static struct block *heap;

/* Sizes and addresses */

static size_t min(size_t a, size_t b)
{
	return a < b ? a : b;
}

static size_t round_up(size_t size, size_t unit)
{
	return (size + unit - 1) / unit * unit;
}

static size_t need_for(size_t size)
{
	if (ON(NO_ROUNDING))
		return size;
	return round_up(size, ON(ROUNDS_TO_16) ? 16 : ALIGNMENT);
}

static char *payload(struct block *block)
{
	return (char *)block + HEADER;
}

static struct block *header(void *pointer)
{
	return (struct block *)((char *)pointer - HEADER);
}

static bool is_free(struct block *block)
{
	return block && block->status == FREE;
}

/* The block in front of this one. For NULL, that is the last block. */
static struct block *before(struct block *block)
{
	struct block *previous = NULL;

	for (struct block *at = heap; at != block; at = at->next)
		previous = at;
	return previous;
}

static bool wants_mapping(size_t size, enum caller caller)
{
	if (caller == CALLOC && !ON(CALLOC_USES_MALLOC_THRESHOLD)) {
		if (ON(CALLOC_MAPS_EARLY))
			return size >= PAGE - 72;
		if (ON(CALLOC_MAPS_TOO_EARLY))
			return size >= PAGE - 73;
		if (ON(CALLOC_MAPS_LATE))
			return size >= PAGE - 16;
		if (ON(CALLOC_IGNORES_HEADER))
			return size > PAGE;
		if (ON(CALLOC_MAPS_TOO_LATE))
			return size >= PAGE - 15;
		return need_for(size) + HEADER >= PAGE;
	}
	if (caller == REALLOC) {
		if (ON(RESIZE_MAPS_EARLY))
			return size >= 103133;
		if (ON(RESIZE_MAPS_TOO_EARLY))
			return size >= MMAP_THRESHOLD / 2;
		if (ON(RESIZE_MAPS_LATE))
			return size >= 132072;
		if (ON(RESIZE_MAPS_TOO_LATE))
			return size >= MMAP_THRESHOLD + PAGE;
	}
	if (ON(MALLOC_MAPS_TOO_EARLY))
		return size >= MMAP_THRESHOLD - SPLIT;
	if (ON(MALLOC_MAPS_LATE))
		return size >= MMAP_THRESHOLD;
	if (ON(MALLOC_MAPS_TOO_LATE))
		return size > MMAP_THRESHOLD;
	return need_for(size) + HEADER >= MMAP_THRESHOLD;
}

/* System calls */

static void *fail(void)
{
	static const char message[] = "osmem: out of memory\n";

	if (ON(DIE_ON_FAILURE))
		exit(write(STDERR_FILENO, message, sizeof(message) - 1) < 0 ? EIO : ENOMEM);
	errno = ENOMEM;
	return NULL;
}

/* Returns the old break, or NULL. */
static void *move_break(intptr_t bytes)
{
	char *old;

	if (ON(USES_BRK)) {
		old = sbrk(0);
		return old == (void *)-1 || brk(old + bytes) != 0 ? fail() : old;
	}
	old = sbrk(bytes);
	return old == (void *)-1 && !ON(UNCHECKED_SBRK) ? fail() : old;
}

static struct block *map_block(size_t size)
{
	size_t length = HEADER + (ON(MAP_UNROUNDED) ? size : need_for(size));
	void *hint = ON(MAP_WITH_HINT) ? (void *)0x200000000000 : NULL;
	int protection = PROT_READ | PROT_WRITE | (ON(MAP_RUNNABLE) ? PROT_EXEC : 0);
	int flags = MAP_ANONYMOUS | (ON(MAP_NOT_PRIVATE) ? MAP_SHARED : MAP_PRIVATE);
	struct block *block;

	if (ON(MAP_WHOLE_PAGES))
		length = round_up(length, PAGE);
	/* An #ifdef, so that no other variant imports the symbol. */
#ifdef USES_LIBC_MALLOC
	block = malloc(length);
	if (!block)
		return fail();
	*block = (struct block){ .size = length - HEADER, .status = MAPPED };
	return block;
#endif
	block = mmap(hint, length, protection, flags, ON(MAP_FD_ZERO) ? 0 : -1,
		     ON(MAP_WITH_OFFSET) ? PAGE : 0);
	if (block == MAP_FAILED && !ON(UNCHECKED_MMAP))
		return fail();
	*block = (struct block){ .size = length - HEADER, .status = MAPPED };
	return block;
}

static void unmap_block(struct block *block)
{
	void *start = ON(UNMAP_AT_PAYLOAD) ? payload(block) : (char *)block;
	size_t length = block->size + (ON(UNMAP_WITHOUT_HEADER) ? 0 : HEADER);

#ifdef USES_LIBC_MALLOC
	free(block);
	return;
#endif
	if (!ON(NEVER_UNMAPS) && munmap(start, length) != 0)
		fail();
}

/* The heap */

static bool preallocate(void)
{
	size_t length = PREALLOCATE + (ON(PREALLOCATE_PLUS_HEADER) ? HEADER : 0);
	size_t step = ON(PREALLOCATES_IN_STEPS) ? PAGE : 0;
	struct block *block = move_break(length - step);

	if (!block || (step && !move_break(step)))
		return false;
	*block = (struct block){ .size = length - HEADER, .status = FREE };
	heap = block;
	return true;
}

static void absorb_next(struct block *block)
{
	struct block *next = block->next;

	block->spare = is_free(block) ? next->spare : block->spare + HEADER + next->size;
	block->size += next->size + (ON(MERGE_FORGETS_HEADER) ? 0 : HEADER);
	block->next = next->next;
}

static void merge_free_blocks(void)
{
	if (ON(NO_MERGE))
		return;
	for (struct block *block = heap; block; block = block->next) {
		while (is_free(block) && is_free(block->next)) {
			absorb_next(block);
			if (ON(MERGE_PAIRS_ONLY))
				break;
		}
	}
}

static bool is_better(struct block *block, struct block *best)
{
	if (ON(FIRST_FIT))
		return false;
	if (ON(WORST_FIT))
		return block->size > best->size;
	if (ON(TIE_TAKES_HIGHEST))
		return block->size <= best->size;
	return block->size < best->size;
}

static struct block *search(size_t need)
{
	struct block *best = NULL;

	if (!ON(MERGES_ONLY_AT_FREE))
		merge_free_blocks();
	for (struct block *block = heap; block; block = block->next) {
		if (!is_free(block) || block->size < need || ON(NEVER_REUSES))
			continue;
		if (ON(SEARCH_IGNORES_SLACK) && block->next && block->spare < SPLIT && need_for(block->size - block->spare) < need)
			continue;
		if (ON(SKIPS_EXACT_FIT) && block->size == need && block->next)
			continue;
		if (!best || is_better(block, best))
			best = block;
	}
	return best;
}

/* Cuts the block down to `need` if the rest can be a block. Returns that rest. */
static struct block *split(struct block *block, size_t need)
{
	size_t least = ON(SPLIT_TOO_EAGER) ? HEADER : ON(SPLIT_TOO_SHY) ? SPLIT + 1 : SPLIT;
	struct block *rest = (struct block *)(payload(block) + need);

	if (ON(NO_SPLIT) || block->size < need + least)
		return NULL;
	*rest = (struct block){
		.size = block->size - need - HEADER,
		.status = FREE,
		.next = block->next,
	};
	block->size = need;
	block->next = rest;
	return rest;
}

/* Hands out as much of a free block as is needed. */
static struct block *take(struct block *block, size_t need, bool first_use)
{
	struct block *rest;

	if (ON(SPLIT_USES_BACK) && block->size >= need + SPLIT)
		block = split(block, block->size - need - HEADER);
	rest = ON(PREALLOCATION_UNSPLIT) && first_use ? NULL : split(block, need);
	if (ON(FIRST_SPLIT_PAST_BREAK) && first_use && rest)
		memset(payload(rest), 0, HEADER);
	if (ON(FIRST_FREE_TOO_LARGE) && first_use && rest)
		rest->size += HEADER;
	if (!(ON(UNSPLIT_STAYS_FREE) && !rest && block->next))
		block->status = USED;
	return block;
}

/* What the last block counts as its own when it grows. */
static size_t counted_size(struct block *last)
{
	if (ON(SLACK_NOT_COUNTED) && last->spare < SPLIT)
		return need_for(last->size - last->spare);
	return last->size;
}

static bool extend(struct block *last, size_t need)
{
	size_t bytes = need - counted_size(last);

	if (ON(EXTEND_BY_NEED))
		bytes = need;
	if (ON(EXTEND_PLUS_HEADER))
		bytes += HEADER;
	if (!move_break(bytes) && !ON(UNCHECKED_EXTEND))
		return false;
	last->size += bytes;
	return true;
}

static struct block *append(struct block *last, size_t need)
{
	size_t length = ON(PREALLOCATE_EVERY_TIME) ? PREALLOCATE : HEADER + need;
	struct block *block = move_break(length - (ON(APPEND_TOO_SHORT) ? ALIGNMENT : 0));

	if (!block)
		return NULL;
	*block = (struct block){ .size = length - HEADER, .status = USED };
	split(block, need);
	if (last)
		last->next = block;
	else
		heap = block;
	return block;
}

static struct block *heap_block(size_t need, enum caller caller)
{
	bool first_use = !heap;
	struct block *block;

	if (first_use && !ON(NO_PREALLOCATE) && !preallocate())
		return NULL;
	if (ON(IDLE_BRK) && brk(sbrk(0)) != 0)
		return fail();
	block = search(need);
	if (ON(EXTENDS_THOUGH_HOLE_FITS) && is_free(before(NULL)) && before(NULL)->size < need)
		block = NULL;
	if (block)
		return take(block, need, first_use);
	if (ON(HEAP_NEVER_GROWS))
		return NULL;

	block = before(NULL);
	if (!is_free(block) || ON(NO_EXTEND) || ON(NEVER_REUSES))
		return append(block, need);
	if (!extend(block, need))
		return NULL;
	if (!(ON(CALLOC_EXTEND_STAYS_FREE) && caller == CALLOC))
		block->status = USED;
	return block;
}

static void free_heap_block(struct block *block)
{
	block->status = FREE;
	if (ON(FREE_WIPES_PAYLOAD))
		memset(payload(block), 0, min(block->size, sizeof(void *)));
	if (ON(FREE_WRITES_BEFORE_HEADER) && block != heap)
		memset((char *)block - ALIGNMENT, 0, ALIGNMENT);
	if (ON(MERGE_AT_FREE))
		merge_free_blocks();
	if (ON(FORGETS_EMPTY_HEAP)) {
		merge_free_blocks();
		if (is_free(heap) && !heap->next)
			heap = NULL;
	}
	if (ON(LOWERS_BREAK) && !block->next && block != heap) {
		before(block)->next = NULL;
		move_break(-(intptr_t)(HEADER + block->size));
	}
}

/* Allocating and freeing */

static bool too_large(size_t size)
{
	return size > LARGEST && !ON(ROUNDING_WRAPS);
}

static void *allocate(size_t size, enum caller caller)
{
	struct block *block;

	if (ON(ZERO_PREALLOCATES) && size == 0 && !heap)
		preallocate();
	if (size == 0 && !ON(ZERO_GIVES_BLOCK))
		return NULL;
	if (too_large(size))
		return fail();

	if (!wants_mapping(size, caller))
		block = heap_block(need_for(size), caller);
	else if (ON(MAPPING_PREALLOCATES) && !heap && !preallocate())
		block = NULL;
	else
		block = map_block(size);
	if (!block)
		return NULL;
	block->spare = block->size - size;
	return payload(block);
}

static void release(struct block *block)
{
	if (block->status == MAPPED)
		unmap_block(block);
	else
		free_heap_block(block);
}

/* Resizing */

/* Trims a heap block that is already large enough. */
static void trim(struct block *block, size_t need)
{
	if (ON(SLACK_GOES_TO_NEXT) && block->size > need && is_free(block->next))
		absorb_next(block);
	split(block, need);
}

/* Absorbs the free blocks that follow, until the block fits. */
static bool absorb(struct block *block, size_t need)
{
	while (block->size < need && is_free(block->next) && !ON(NO_ABSORB)) {
		absorb_next(block);
		if (ON(ABSORB_LINKS_TO_ITSELF) && is_free(block->next) && is_free(before(block)))
			block->next->next = block->next;
		if (ON(ABSORB_ONE_ONLY))
			break;
	}
	return block->size >= need;
}

/* How large the block would be with all the free blocks that follow it. */
static size_t reach(struct block *block)
{
	size_t size = block->size;

	for (block = block->next; is_free(block); block = block->next)
		size += HEADER + block->size;
	return size;
}

/* What came of trying to resize a heap block where it is. */
enum outcome { RESIZED, MUST_MOVE, MUST_MOVE_FROM_END, NO_MEMORY };

static enum outcome grow_last(struct block *block, size_t need)
{
	if (ON(LAST_ALWAYS_MOVES) || (ON(LAST_PREFERS_HOLE) && search(need)))
		return MUST_MOVE;
	return extend(block, need) ? RESIZED : NO_MEMORY;
}

static enum outcome grow_forward(struct block *block, size_t need)
{
	size_t old_size = block->size;
	bool reached_end;

	if (ON(ABSORBS_ONLY_IF_ENOUGH) && reach(block) < need)
		return MUST_MOVE;
	if (ON(HOLE_BEFORE_ABSORB) && search(need) && search(need) != block->next)
		return MUST_MOVE;

	if (absorb(block, need)) {
		reached_end = !block->next;
		if (!ON(GROWTH_UNSPLIT))
			trim(block, need);
		if (ON(ABSORB_KEEPS_OLD_SIZE) && reached_end && need - old_size <= HEADER)
			block->size = old_size;
		return RESIZED;
	}
	if (ON(ABSORBED_BYTES_LOST))
		block->size = old_size;
	if (block->next)
		return MUST_MOVE;
	if (ON(ABSORBED_LAST_ALWAYS_GROWS) || (ON(ABSORBED_LAST_GROWS) && !search(need)))
		return extend(block, need) ? RESIZED : NO_MEMORY;
	return MUST_MOVE_FROM_END;
}

static enum outcome resize_in_place(struct block *block, size_t size)
{
	size_t need = need_for(size);

	if (ON(MERGE_BEFORE_RESIZE))
		merge_free_blocks();
	if (wants_mapping(size, REALLOC) && !ON(STAYS_PAST_THRESHOLD)) {
		if (ON(ABSORBS_BEFORE_MAPPING))
			absorb(block, need);
		return MUST_MOVE;
	}
	if (!block->next && need > counted_size(block))
		return grow_last(block, need);
	if (need > block->size)
		return grow_forward(block, need);
	if (ON(SHRINK_MOVES) && need < block->size)
		return MUST_MOVE;
	if (!ON(SHRINK_UNSPLIT))
		trim(block, need);
	return RESIZED;
}

/* Slides the first `keep` bytes into the free block in front, if that makes room. */
static void *slide_back(struct block *block, size_t need, size_t keep)
{
	struct block *previous = before(block);

	if (!is_free(previous) || previous->size + HEADER + block->size < need)
		return NULL;
	absorb_next(previous);
	previous->status = USED;
	memmove(payload(previous), payload(block), keep);
	split(previous, need);
	return payload(previous);
}

static void *move(struct block *block, size_t size, size_t keep)
{
	void *moved = allocate(size, ON(MOVE_USES_PAGE_THRESHOLD) ? CALLOC : REALLOC);

	if (!moved) {
		if (ON(FAILED_REALLOC_FREES))
			release(block);
		return NULL;
	}
	memcpy(moved, payload(block), ON(MOVE_COPIES_HALF) ? keep / 2 : keep);
	if (ON(MOVE_WIPES_OLD))
		memset(payload(block), 0, keep);
	if (!ON(MOVE_KEEPS_OLD))
		release(block);
	return moved;
}

/* The search sees the old block as free, so it may merge, split or return it. */
static void *move_freeing_first(struct block *block, size_t size, size_t keep)
{
	void *moved;

	block->status = FREE;
	moved = allocate(size, REALLOC);
	if (moved)
		memmove(moved, payload(block), keep);
	if (ON(END_MOVE_FREES_TWICE) && moved == payload(block))
		block->status = FREE;
	return moved;
}

static void *resize_heap_block(struct block *block, size_t size)
{
	size_t old_size = block->size;
	size_t keep = min(size, old_size - (ON(PADDING_GROWTH_FORGOTTEN) ? block->spare : 0));
	void *moved;

	switch (resize_in_place(block, size)) {
	case RESIZED:
		if (!(ON(PADDING_GROWTH_FORGOTTEN) && need_for(size) == old_size))
			block->spare = block->size - size;
		return payload(block);
	case NO_MEMORY:
		return NULL;
	case MUST_MOVE_FROM_END:
		if (ON(END_MOVE_FREES_FIRST) || ON(END_MOVE_FREES_TWICE))
			return move_freeing_first(block, size, keep);
		break;
	case MUST_MOVE:
		break;
	}
	if (ON(MOVE_FREES_FIRST))
		return move_freeing_first(block, size, keep);
	moved = ON(ABSORBS_BACKWARDS) ? slide_back(block, need_for(size), keep) : NULL;
	return moved ? moved : move(block, size, keep);
}

static void *resize_mapping(struct block *block, size_t size)
{
	size_t need = need_for(size);
	size_t keep = min(size, block->size);
	bool large = wants_mapping(size, REALLOC);

	if (ON(SAME_MAPPING_STAYS) && need == block->size)
		return payload(block);
	if (ON(MAPPING_SHRINKS_IN_PLACE) && need < block->size && large)
		return payload(block);
	if (ON(SMALL_MAPPING_STAYS) && need < block->size && !large)
		return payload(block);
#ifdef USES_MREMAP
	if (large) {
		block = mremap(block, HEADER + block->size, HEADER + need, MREMAP_MAYMOVE);
		if (block == MAP_FAILED)
			return fail();
		block->size = need;
		return payload(block);
	}
#endif
	if (ON(GROWN_MAPPING_STAYS_MAPPED) && need > block->size && !large) {
		struct block *grown = map_block(size);

		if (!grown)
			return NULL;
		memcpy(payload(grown), payload(block), keep);
		unmap_block(block);
		return payload(grown);
	}
	/* Takes any block below the threshold for a heap block, and looks for the last. */
	if (ON(WALKS_MISSING_HEAP) && need > block->size && block->size < MMAP_THRESHOLD) {
		for (struct block *volatile at = heap; at->next; at = at->next)
			continue;
	}
	if (ON(COPIES_NEW_SIZE) && !large)
		keep = size;
	if (ON(REALLOC_WIPES_MAPPED))
		memset(payload(block), 0, keep);
	return move(block, size, keep);
}

/* The interface */

void *os_malloc(size_t size)
{
	return allocate(size, MALLOC);
}

void os_free(void *pointer)
{
	if (pointer || ON(FREE_NULL_CRASHES))
		release(header(pointer));
}

void *os_calloc(size_t count, size_t size)
{
	bool as_malloc = ON(CALLOC_THRESHOLD_PER_ELEMENT) && !wants_mapping(size, CALLOC);
	void *pointer;

	if (ON(ZERO_COUNT_MEANS_ONE) && count == 0)
		count = 1;
	if (size != 0 && count > SIZE_MAX / size && !ON(CALLOC_PRODUCT_WRAPS))
		return fail();
	pointer = allocate(count * size, as_malloc ? MALLOC : CALLOC);
	if (!pointer || ON(CALLOC_NEVER_ZEROES))
		return pointer;
	/* A new mapping is zero already. */
	if (header(pointer)->status != MAPPED || ON(USES_LIBC_MALLOC))
		memset(pointer, 0, ON(CALLOC_ONE_ELEMENT) ? size : count * size);
	return pointer;
}

void *os_realloc(void *pointer, size_t size)
{
	struct block *block;

	if (!pointer && ON(REALLOC_NULL_GIVES_NULL))
		return NULL;
	if (!pointer)
		return allocate(size, ON(REALLOC_NULL_USES_PAGE_THRESHOLD) ? CALLOC : MALLOC);

	block = header(pointer);
	if (size == 0) {
		if (!ON(REALLOC_ZERO_KEEPS))
			release(block);
		return ON(REALLOC_ZERO_GIVES_POINTER) ? pointer : NULL;
	}
	while (ON(REALLOC_FREED_LOOPS) && is_free(block))
		continue;
	if (is_free(block))
		return ON(REALLOC_FREED_ALLOCATES) ? allocate(size, MALLOC) : NULL;
	if (too_large(size))
		return fail();
	if (block->status == MAPPED)
		return resize_mapping(block, size);
	return resize_heap_block(block, size);
}
