/* The osmem interface, and the numbers that its rules are written in. */
#pragma once

#include "../common.h"

void *os_malloc(size_t size);
void *os_calloc(size_t count, size_t size);
void *os_realloc(void *block, size_t size);
void os_free(void *block);

#define HEADER RULE(header, 32)
#define ALIGNMENT RULE(alignment, 8)
#define PREALLOCATE RULE(preallocate, 128 * KIB)
#define MMAP_THRESHOLD RULE(mmap_threshold, 128 * KIB)
#define CALLOC_THRESHOLD RULE(calloc_threshold, 4 * KIB)
/* The least that a split may leave: a header and the smallest payload. */
#define SPLIT (HEADER + RULE(split, 8))
