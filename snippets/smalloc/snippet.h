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
#define ALIGNMENT RULE(alignment, 8)
#define MMAP_THRESHOLD RULE(mmap_threshold, 128 * KIB)
#define THRESHOLD_CAP RULE(threshold_cap, 32 * MIB)
/* The smallest payload that a split may leave. */
#define SPLIT RULE(split, 128)
/* Buddy blocks, headers included. */
#define MIN_BLOCK RULE(min_block, 128)
#define MAX_BLOCK RULE(max_block, 128 * KIB)
#define ARENA_BLOCKS RULE(arena_blocks, 32)
/* The largest request that a buddy block of this order holds. */
#define PAYLOAD(order) ((MIN_BLOCK << (order)) - HEADER)
/* A request for such a block that does not depend on its last byte. */
#define SNUG(order) (PAYLOAD(order) - ALIGNMENT)

/* The size from which every spec that maps blocks does so. */
#define LARGE (MMAP_THRESHOLD ? MMAP_THRESHOLD : MAX_BLOCK ? MAX_BLOCK : 128 * KIB)
/* A mapped size whose header takes no page of its own. */
#define MAPPED(times) ((times) * LARGE + KIB)

#define HUGE_MALLOC RULE(huge_malloc, 4 * MIB)
#define HUGE_CALLOC RULE(huge_calloc, 2 * MIB + 1)
/* Sizes on either side of a limit in MB, whether that is 10^6 bytes or 2^20. */
#define JUST_UNDER(limit) ((limit) / 1000000 * 1000000 - ALIGNMENT)
#define NOT_UNDER(limit) ((limit) > (limit) / 1000000 * MIB ? (limit) : (limit) / 1000000 * MIB)
/* Huge for scalloc alone. */
#define BETWEEN_LIMITS ((HUGE_CALLOC + HUGE_MALLOC) / 2 / KIB * KIB)
/* Huge for both. With its header it fills whole huge pages. */
#define WHOLE_HUGE_PAGES ((HUGE_MALLOC * 5 / 4 / (2 * MIB) + 1) * 2 * MIB - HEADER)
