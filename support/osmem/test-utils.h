/*
 * Stands in for the header of the course's tests. Some submissions include it
 * for its constants, and hand in their sources without it.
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

#define FAIL(failed, why)                                                        \
	do {                                                                     \
		if (failed) {                                                    \
			fprintf(stderr, "%s:%d: %s\n", __FILE__, __LINE__, why); \
			exit(6);                                                 \
		}                                                                \
	} while (0)
