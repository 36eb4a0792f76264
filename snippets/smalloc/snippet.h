/* The smalloc interface, and the numbers that its rules are written in. */
#pragma once

#include "../common.h"

void *smalloc(size_t size);
void *scalloc(size_t count, size_t size);
void *srealloc(void *block, size_t size);
void sfree(void *block);
size_t _size_meta_data(void);

/* Each allocator chooses its header size, so boundaries are written with it. */
#define HEADER RULE(header, _size_meta_data())
#define MAX_REQUEST RULE(max_request, 100000000)
#define MMAP_THRESHOLD RULE(mmap_threshold, 128 * KIB)
/* The smallest payload that a split may leave. */
#define SPLIT RULE(split, 128)
/* Buddy blocks, headers included. */
#define MIN_BLOCK RULE(min_block, 128)
#define MAX_BLOCK RULE(max_block, 128 * KIB)
#define ARENA_BLOCKS RULE(arena_blocks, 32)
/* The largest request that a buddy block of this order holds. */
#define PAYLOAD(order) ((MIN_BLOCK << (order)) - HEADER)
