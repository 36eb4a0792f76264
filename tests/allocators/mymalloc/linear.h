/* The list of partitions, for first fit, best fit and the threaded specs. */
#pragma once

#include <limits.h>
#include <stdlib.h>

#include "region.h"
#include "threads.h"

#define SMALLEST (ON(SPEC_BEST_FIT) ? !ON(LOWEST_HOLE) : ON(SMALLEST_HOLE))
#define UNIT (ON(NO_ROUNDING) ? 1 : ON(ROUNDS_TO_8) ? 8 : 4)

/* Partitions are never removed, so a search can lock them one at a time. */
struct partition {
	int offset, size;
	bool used;
	sem_t lock;
	struct partition *next;
};

static struct partition *partitions, *last_taken;

static struct partition *new_hole(int offset, int size, struct partition *next)
{
	struct partition *hole = malloc(sizeof(*hole));

	*hole = (struct partition){ .offset = offset, .size = size, .next = next };
	sem_init(&hole->lock, 0, 1);
	return hole;
}

static struct partition *lock(struct partition *part)
{
	if (PER_PARTITION && part)
		sem_wait(&part->lock);
	return part;
}

static void unlock(struct partition *part)
{
	if (PER_PARTITION)
		sem_post(&part->lock);
}

/* Lets go of `part` and returns the next partition, locked. */
static struct partition *advance(struct partition *part)
{
	struct partition *next = part->next;

	unlock(part);
	return lock(next);
}

static bool fits(const struct partition *part, int size)
{
	return !part->used && (ON(SKIPS_EXACT_HOLE) ? part->size > size : part->size >= size);
}

/* The hole comes back locked. */
static struct partition *lowest_hole(int size)
{
	struct partition *part = lock(ON(NEXT_FIT) && last_taken ? last_taken : partitions);

	while (part && !fits(part, size))
		part = advance(part);
	return part;
}

static struct partition *smallest_hole(int size)
{
	struct partition *best = NULL;

	for (struct partition *part = partitions; part; part = part->next) {
		if (!fits(part, size) || (ON(TAIL_COMES_LAST) && best && !part->next))
			continue;
		if (!best || part->size < best->size || (ON(HIGHEST_ON_TIE) && part->size == best->size))
			best = part;
	}
	return best;
}

static void *take_hole(int size)
{
	struct partition *part = SMALLEST ? smallest_hole(size) : lowest_hole(size);

	if (!part)
		return NULL;
	if (part->size - size > (ON(KEEPS_SMALL_REST) ? 4 : 0) || ON(LEAVES_EMPTY_HOLE)) {
		part->next = new_hole(part->offset + size, part->size - size, part->next);
		part->size = size;
	}
	part->used = !ON(STAYS_FREE);
	if (ON(WRITES_IN_HOLES) && part->next && !part->next->used && part->next->size >= 4)
		*(int *)(base + part->next->offset) = part->next->size;
	if (ON(NEXT_FIT))
		last_taken = part;
	unlock(part);
	return base + part->offset;
}

int setupHeap(int size)
{
	if (size <= 0 || !take_region(size))
		return 0;
	total_size = size;
	partitions = new_hole(0, size, NULL);
	init_locks(size);
	return 1;
}

void *mymalloc(int size)
{
	void *block = NULL;

	enter(MALLOC);
	if (size == 0 && !ON(ZERO_IS_NULL))
		size = 1;
	if (size > 0 && size <= INT_MAX - UNIT)
		block = take_hole((size + UNIT - 1) / UNIT * UNIT);
	leave(MALLOC, !block);
	return block;
}

void myfree(void *block)
{
	struct partition *part;

	enter(FREE);
	part = lock(partitions);
	while (part && base + part->offset != block)
		part = advance(part);
	if (!part && !ON(IGNORES_BAD_FREE)) {
		printf("MyFree(%p) failed! Exiting.\n", block);
		exit(1);
	}
	if (part) {
		part->used = false;
		if (ON(MERGES_HOLES) && part->next && !part->next->used) {
			part->size += part->next->size;
			part->next = part->next->next;
		}
		if (ON(FREE_SCRIBBLES) && part->next)
			base[part->next->offset] ^= 1;
		unlock(part);
	}
	leave(FREE, false);
}

void printHeapMetaInfo(void)
{
	print_layout_heading();
	printf("Partition list:\n");
	for (struct partition *part = partitions; part; part = part->next)
		printf("[+%5d | %5d bytes | %d]\n", part->offset, part->size, part->used);
	printf("\n");
}

void printHeapStatistic(void)
{
	int count[2] = { 0, 0 }, bytes[2] = { 0, 0 };

	if (THREADED && !ON(PRINTS_STATISTICS))
		return;
	for (struct partition *part = partitions; part; part = part->next) {
		if (!part->next && (part->used ? ON(SKIPS_USED_LAST) : ON(SKIPS_FREE_LAST)))
			break;
		count[part->used]++;
		bytes[part->used] += part->size;
	}
	print_statistics_heading();
	printf("Total Occupied Partitions: %d\n\tTotal Occupied Size: %d bytes\n", count[true], bytes[true]);
	printf("Total Number of Holes: %d\n\tTotal Hole Size: %d bytes\n", count[false], bytes[false]);
}
