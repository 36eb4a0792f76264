/*
 * An allocator with boundary tags and one list of free blocks. Each other file of this folder follows it, gives it
 * `more`, and has one assignment's functions. Macros switch on its faults.
 */
#include <assert.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

#ifndef GRAIN
#define GRAIN 16
#endif
#define TAG sizeof(size_t)
#define SMALLEST 32

/* Gives the start of so many new bytes, which follow the last ones, or NULL. */
static char *more(size_t bytes);

#ifdef FOUR_BYTE_LINKS
typedef uint32_t link_t;
#else
typedef uintptr_t link_t;
#endif

struct links {
	link_t before, after;
};

static char *first_block, *first_free;
/* A pointer in the data, and a number right after it. */
static struct {
	const char *name;
	volatile unsigned mark;
} sentinel = { "tags", 0x5eed };

static size_t tag_at(const char *place)
{
	size_t tag;

	memcpy(&tag, place, TAG);
	return tag;
}

static size_t size_of(const char *block)
{
	return tag_at(block - TAG) & ~(size_t)1;
}

static bool is_used(const char *block)
{
	return tag_at(block - TAG) & 1;
}

static void set_tags(char *block, size_t size, bool used)
{
	size_t tag = size | used;

	memcpy(block - TAG, &tag, TAG);
	if (size)
		memcpy(block + size - 2 * TAG, &tag, TAG);
}

static struct links *links(uintptr_t block)
{
	return (struct links *)block;
}

static void unlist(char *block)
{
	struct links own = *links((uintptr_t)block);

	if (own.before)
		links(own.before)->after = own.after;
	else
		first_free = (char *)(uintptr_t)own.after;
	if (own.after)
		links(own.after)->before = own.before;
}

static void give_back(char *block, size_t size)
{
	size_t below = tag_at(block - 2 * TAG);

	if (!is_used(block + size)) {
#ifndef MERGES_WITHOUT_UNLISTING
		unlist(block + size);
#endif
		size += size_of(block + size);
	}
	if (!(below & 1)) {
		block -= below;
		unlist(block);
		size += below;
	}
	set_tags(block, size, false);
	*links((uintptr_t)block) = (struct links){ 0, (link_t)(uintptr_t)first_free };
	if (first_free)
		links((uintptr_t)first_free)->before = (link_t)(uintptr_t)block;
	first_free = block;
}

static bool start(void)
{
	char *base = more(32);

	if (sentinel.mark != 0x5eed) {
		fprintf(stderr, "%s has lost its mark\n", sentinel.name);
		return false;
	}
	if (!base)
		return false;
#ifdef OFF_GRAIN
	base = more(OFF_GRAIN) - 32 + OFF_GRAIN;
#endif
	first_block = base + 32;
	set_tags(first_block - TAG, 0, true);
	set_tags(first_block, 0, true);
#ifndef KEEPS_OLD_LIST
	first_free = NULL;
#endif
	return true;
}

static void *take(size_t request)
{
#ifdef ASSERTS_SMALL
	assert(request < 100000);
#endif
#ifndef OVERFLOWS
	if (request > INT32_MAX - 4096)
		return NULL;
#endif
	if (!request)
		return NULL;
	size_t size = (request + 2 * TAG + GRAIN - 1) / GRAIN * GRAIN;
	char *block = first_free;

	size = size < SMALLEST ? SMALLEST : size;
	while (block && size_of(block) < size)
		block = (char *)(uintptr_t)links((uintptr_t)block)->after;
	if (!block) {
		block = more(size);
#ifndef IGNORES_FAILURE
		if (!block)
			return NULL;
#endif
		set_tags(block, size, true);
		set_tags(block + size, 0, true);
		return block;
	}
	size_t rest = size_of(block) - size;

	unlist(block);
	set_tags(block, rest < SMALLEST ? size + rest : size, true);
	if (rest >= SMALLEST)
		give_back(block + size, rest);
	return block;
}

static void release(void *block)
{
#ifndef FREES_NO_NULL
	if (!block)
		return;
#endif
	give_back(block, size_of(block));
}

static void *resize(void *block, size_t request)
{
#ifdef FREES_BEFORE_LOOKING
	if (!request) {
		release(block);
		return NULL;
	}
#endif
#ifndef RESIZES_NO_NULL
	if (!block)
		return take(request);
#endif
	size_t kept = size_of(block) - 2 * TAG;

	if (!request) {
		release(block);
		return NULL;
	}
	void *moved = take(request);

	if (!moved)
		return NULL;
#ifndef COPIES_OLD_SIZE
	kept = kept < request ? kept : request;
#endif
#ifdef COPIES_HALF
	kept /= 2;
#endif
	memcpy(moved, block, kept);
	release(block);
	return moved;
}

static inline void *cleared(size_t count, size_t size)
{
	void *block = size && count > SIZE_MAX / size ? NULL : take(count * size);

#ifdef TRUSTS_NEW_MEMORY
	if (block && !size_of((char *)block + size_of(block)) && !first_free)
		return block;
#endif
	return block ? memset(block, 0, count * size) : NULL;
}

static inline bool is_consistent(void)
{
	for (char *block = first_block; size_of(block); block += size_of(block)) {
		if (tag_at(block - TAG) != tag_at(block + size_of(block) - 2 * TAG))
			return false;
#ifdef CHECKER_REFUSES_HOLES
		if (!is_used(block))
			return false;
#endif
	}
	return true;
}
