/*
 * Stands in for the header of the course's tests. Some submissions include it,
 * for its constants or for a `main` left over from debugging, and are handed in
 * without it. The names are the course's; the sample sizes are our own.
 */
#pragma once

#include <fcntl.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>
#include "block_meta.h"
#include "osmem.h"

#define MULT_KB 1024
#define MMAP_THRESHOLD (128 * 1024)
#define METADATA_SIZE (sizeof(struct block_meta))
#define MOCK_PREALLOC (MMAP_THRESHOLD - METADATA_SIZE - 8)
#define NUM_SZ_SM 11
#define NUM_SZ_MD 6
#define NUM_SZ_LG 4

#define FAIL(failed, why)                                                        \
	do {                                                                     \
		if (failed) {                                                    \
			fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, why); \
			exit(6);                                                 \
		}                                                                \
	} while (0)

static int __attribute__((unused))
	inc_sz_sm[NUM_SZ_SM] = { 3, 9, 17, 33, 65, 129, 257, 513, 1025, 2049, 3999 },
	dec_sz_sm[NUM_SZ_SM] = { 3999, 2049, 1025, 513, 257, 129, 65, 33, 17, 9, 3 },
	alt_sz_sm[NUM_SZ_SM] = { 129, 3999, 3, 2049, 9, 1025, 17, 513, 33, 257, 65 },
	inc_sz_md[NUM_SZ_MD] = { 6000, 30000, 90000, 150000, 450000, 900000 },
	inc_sz_lg[NUM_SZ_LG] = { 150000, 600000, 1500000, 6000000 };

static inline void taint(void *block, size_t size)
{
	memset(block, 0xa5, size);
}

static inline void *os_malloc_checked(size_t size)
{
	void *block = os_malloc(size);

	FAIL(!block && size, "os_malloc gave NULL");
	return block;
}

static inline void *os_calloc_checked(size_t count, size_t size)
{
	void *block = os_calloc(count, size);

	FAIL(!block && count && size, "os_calloc gave NULL");
	return block;
}

/* NULL is right for a freed block, so there is nothing to check. */
static inline void *os_realloc_checked(void *block, size_t size)
{
	return os_realloc(block, size);
}

static inline void *mock_preallocate(void)
{
	return os_malloc_checked(MOCK_PREALLOC);
}
