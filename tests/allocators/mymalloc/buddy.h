/* The levels of free blocks, for the two buddy specs. */
#pragma once

#include <stdint.h>
#include <stdlib.h>

#include "region.h"

struct node {
	int offset;
	struct node *next;
};

/* levels[k] lists the free blocks of 2^k bytes by rising offset. */
static struct node *levels[32];
static int min_level, top_level, fragmentation;

static int floor_log2(int size)
{
	return 31 - __builtin_clz(size);
}

static int ceil_log2(int size)
{
	return size <= 1 ? 0 : floor_log2(size - 1) + 1;
}

static int level_for(int size, bool raised_to_min)
{
	int level = ON(POWER_ROUNDS_UP) && size > 0 ? floor_log2(size) + 1 : ceil_log2(size);

	return raised_to_min && level < min_level ? min_level : level;
}

static int waste(int size)
{
	return (1 << level_for(size, !ON(MIN_GAP_UNCOUNTED))) - size;
}

static void list_block(int level, int offset)
{
	struct node **link = &levels[level], *node = malloc(sizeof(*node));

	if (ON(STAFF_TRACES))
		printf("Adding partition[+%5d] at Level [%d]\n", offset, level);
	while (*link && (*link)->offset < offset && !ON(UNSORTED_LEVELS))
		link = &(*link)->next;
	*node = (struct node){ offset, *link };
	*link = node;
}

/* Returns whether the block was listed. */
static bool unlist_block(int level, int offset)
{
	for (struct node **link = &levels[level]; *link; link = &(*link)->next) {
		struct node *node = *link;

		if (node->offset == offset) {
			*link = node->next;
			free(node);
			return true;
		}
	}
	return false;
}

static int set_up(int size, int min, int max)
{
	int pieces;

	if (size <= 0 || min <= 0 || max <= 0)
		return 0;
	top_level = floor_log2(max > size && !ON(MAX_UNCLAMPED) ? size : max);
	min_level = ON(MIN_ROUNDS_DOWN) ? floor_log2(min) : ceil_log2(min);
	if (min_level > top_level)
		return 0;
	pieces = (size - ON(DROPS_LAST_PIECE)) >> min_level << min_level;
	if (!take_region(ON(GROWS_BY_TOTAL) ? pieces : size))
		return 0;
	for (int level = top_level, offset = 0; level >= min_level; level--)
		for (; pieces - offset >= 1 << level; offset += 1 << level)
			list_block(level, offset);
	total_size = ON(TOTAL_WITH_REST) ? size : pieces;
	return 1;
}

#ifdef SPEC_BOUNDED_BUDDY
int setupHeap(int size, int min, int max)
{
	return set_up(size, min, ON(IGNORES_MAX) ? size : max);
}
#else
int setupHeap(int size)
{
	return set_up(size, 1, size);
}
#endif

/* The level to take a block from, or -1. */
static int source_level(int needed)
{
	int found = -1;

	for (int level = needed; level <= top_level; level++)
		if (levels[level] && (found < 0 || (ON(LOWEST_OFFSET) && levels[level]->offset < levels[found]->offset)))
			found = level;
	return found;
}

void *mymalloc(int size)
{
	int needed = level_for(size, !ON(ALLOCATES_BELOW_MIN));
	int level, offset;

	if (size < 0 || (size == 0 && ON(ZERO_IS_NULL)) || needed > top_level)
		return NULL;
	level = source_level(needed);
	if (level >= 0 || ON(NULL_ADDS_WASTE))
		fragmentation += waste(size);
	if (level < 0)
		return NULL;
	offset = levels[level]->offset;
	unlist_block(level, offset);
	while (level-- > needed) {
		list_block(level, ON(KEEPS_UPPER_HALF) ? offset : offset + (1 << level));
		if (ON(KEEPS_UPPER_HALF))
			offset += 1 << level;
	}
	return base + offset;
}

static int buddy_of(int level, int offset)
{
	if (ON(BUDDY_BY_ADDRESS))
		return ((uintptr_t)(base + offset) ^ (1 << level)) - (uintptr_t)base;
	if (ON(BUDDY_ALWAYS_ABOVE))
		return offset + (1 << level);
	return offset ^ (1 << level);
}

void myfree(void *block, int size)
{
	int level = level_for(size, !ON(FREES_BELOW_MIN));
	int last = ON(MERGES_ONCE) && level < top_level ? level + 1 : top_level + ON(MERGES_TOP_LEVEL);
	int offset;

	if ((uintptr_t)block - (uintptr_t)base >= (uintptr_t)total_size)
		return;
	offset = (char *)block - base;
	if (!ON(WASTE_NEVER_FALLS))
		fragmentation -= waste(size);
	for (; level < last; level++) {
		int buddy = buddy_of(level, offset);
		bool found = unlist_block(level, buddy);

		if (ON(STAFF_TRACES))
			printf("\tBuddy [+%5d] %s!\n", buddy, found ? "found" : "not found");
		if (!found)
			break;
		if (buddy < offset && !ON(KEEPS_OWN_OFFSET))
			offset = buddy;
	}
	list_block(level, offset);
}

void printHeapMetaInfo(void)
{
	print_layout_heading();
	for (int level = top_level; level >= (ON(PRINTS_DOWN_TO_MIN) ? min_level : 0); level--) {
		int printed = 0;

		printf("A[%d]: ", level);
		for (struct node *node = levels[level]; node; node = node->next) {
			printed += !ON(ONE_LINE_A_LEVEL);
			printf("%s[+%5d] ", printed && printed % 8 == 0 ? "\t" : "", node->offset);
			if (printed % 8 == 7)
				printf("\n");
		}
		printf("\n");
	}
}

void printHeapStatistic(void)
{
	int count = 0, bytes = 0;

	for (int level = ON(SKIPS_LEVEL_0); level <= top_level; level++) {
		for (struct node *node = levels[level]; node; node = node->next) {
			count++;
			bytes += 1 << level;
		}
	}
	print_statistics_heading();
	printf("Total Free Partitions: %d\nTotal Free Size: %d bytes\n", count, bytes);
	printf("Total Internal Fragmentation: %d bytes\n", fragmentation);
}
