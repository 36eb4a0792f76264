/*
 * The peer of `brkcheck replay`: a driver in the malloc lab's manner, linked with the solution that it tests.
 *
 * It reads each trace whole and runs it once with checks: alignment, bounds, overlap, and every byte of a block when
 * it is freed or resized. It then times the trace ten times over, or twice if it is long, and prints the figures.
 * The live blocks are kept in a tree, or with LISTED in a list, as the classic driver keeps them.
 */
#include <search.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define HEAP_BYTES (20 << 20)
#define LONG_TRACE 1000000

int mm_init(void);
void *mm_malloc(size_t size);
void *mm_realloc(void *block, size_t size);
void mm_free(void *block);

struct call {
	char letter;
	unsigned id;
	size_t size;
};

struct block {
	unsigned char *start;
	size_t size;
	struct block *next;
};

static _Alignas(16) unsigned char heap[HEAP_BYTES];
static size_t heap_bytes;

void *mem_sbrk(int bytes)
{
	if (bytes < 0 || heap_bytes + bytes > HEAP_BYTES)
		return (void *)-1;
	heap_bytes += bytes;
	return heap + heap_bytes - bytes;
}

static void require(int holds, const char *what)
{
	if (!holds) {
		fprintf(stderr, "failed: %s\n", what);
		exit(1);
	}
}

/* Blocks that overlap are equal. */
static int compare(const void *one, const void *other)
{
	const struct block *a = one, *b = other;

	return a->start + a->size <= b->start ? -1 : a->start >= b->start + b->size;
}

#ifdef LISTED
/* Gives the block itself, or one that is in its way. */
static struct block *add(struct block *block, void **live)
{
	for (struct block *other = *live; other; other = other->next)
		if (!compare(block, other))
			return other;
	block->next = *live;
	return *live = block;
}

static void drop(struct block *block, void **live)
{
	if (*live == block)
		*live = block->next;
	else
		for (struct block *before = *live; before; before = before->next)
			if (before->next == block) {
				before->next = block->next;
				return;
			}
}
#else
static struct block *add(struct block *block, void **live)
{
	return *(struct block **)tsearch(block, live, compare);
}

static void drop(struct block *block, void **live)
{
	tdelete(block, live, compare);
}
#endif

static int holds(const unsigned char *start, size_t size, unsigned char byte)
{
	return !size || (start[0] == byte && !memcmp(start, start + 1, size - 1));
}

static unsigned char *perform(const struct call *call, unsigned char *old)
{
	if (call->letter == 'f') {
		mm_free(old);
		return NULL;
	}
	return call->letter == 'a' ? mm_malloc(call->size) : mm_realloc(old, call->size);
}

static void start(void)
{
	heap_bytes = 0;
	require(mm_init() >= 0, "init");
}

static double utilisation(const struct call *calls, size_t count, struct block *blocks)
{
	size_t live_bytes = 0, peak = 0;
	void *live = NULL;

	start();
	for (const struct call *call = calls; call < calls + count; call++) {
		struct block *block = &blocks[call->id], old = *block;
		unsigned char byte = call->id % 255 + 1;

		if (old.size) {
			require(holds(old.start, old.size, byte), "contents");
			drop(block, &live);
		}
		*block = (struct block){ perform(call, old.start), call->size, NULL };
		live_bytes += block->size - old.size;
		peak = live_bytes > peak ? live_bytes : peak;
		if (!block->size)
			continue;
		require((uintptr_t)block->start % 8 == 0, "alignment");
		require(block->start >= heap && block->start + block->size <= heap + heap_bytes, "bounds");
		require(add(block, &live) == block, "overlap");
		require(holds(block->start, old.size < block->size ? old.size : block->size, byte), "kept data");
		memset(block->start, byte, block->size);
	}
	return (double)peak / heap_bytes;
}

static double calls_a_second(const struct call *calls, size_t count, struct block *blocks)
{
	int laps = count < LONG_TRACE ? 10 : 2;
	clock_t before = clock();

	for (int lap = 0; lap < laps; lap++) {
		start();
		for (const struct call *call = calls; call < calls + count; call++)
			blocks[call->id].start = perform(call, blocks[call->id].start);
	}
	return (double)laps * count * CLOCKS_PER_SEC / (clock() - before + 1);
}

int main(int argc, char **argv)
{
	for (int index = 1; index < argc; index++) {
		FILE *file = fopen(argv[index], "r");
		size_t ids, count;

		require(file && fscanf(file, "%*u %zu %zu %*u", &ids, &count) == 2, "header");
		struct call *calls = calloc(count, sizeof(*calls));
		struct block *blocks = calloc(ids, sizeof(*blocks));

		for (struct call *call = calls; call < calls + count; call++) {
			require(fscanf(file, " %c %u", &call->letter, &call->id) == 2 && call->id < ids, "id");
			require(call->letter == 'f' || fscanf(file, "%zu", &call->size) == 1, "size");
		}
		double share = utilisation(calls, count, blocks);

		printf("%s %.3f %.0f\n", argv[index], share, calls_a_second(calls, count, blocks));
		fclose(file);
		free(calls);
		free(blocks);
	}
	return 0;
}
