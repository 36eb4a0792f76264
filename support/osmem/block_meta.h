/* The header in front of every payload. */
#pragma once

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "printf.h"

#define STATUS_FREE 0
#define STATUS_ALLOC 1
#define STATUS_MAPPED 2

struct block_meta {
	size_t size;
	int status;
	struct block_meta *prev;
	struct block_meta *next;
};

/* Stops the program, with errno as its status, if a syscall failed. */
#define DIE(failed, what)                                                                \
	do {                                                                             \
		if (failed) {                                                            \
			int die_status = errno;                                          \
			fprintf(stderr, "%s:%d: %s: %m\n", __FILE__, __LINE__, what);    \
			exit(die_status);                                                \
		}                                                                        \
	} while (0)
