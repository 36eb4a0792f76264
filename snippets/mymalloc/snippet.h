/*
 * The mymalloc interface, in its widest form. Only the bounded buddy reads
 * `min` and `max`, and only the buddies read the size given to myfree.
 */
#pragma once

#include "../common.h"

int setupHeap(int size, int min, int max);
void *mymalloc(int size);
void myfree(void *block, int size);
void printHeapMetaInfo(void);
void printHeapStatistic(void);
void printHeap(void);
void memOpStart(void);
void memOpEnd(void);

/* The race detector's verdict: 1 until it sees two calls overlap. */
#ifdef BRKCHECK
int recorder_integrity(void);
#define INTEGRITY recorder_integrity()
#else
extern int memOpIntegrity;
#define INTEGRITY memOpIntegrity
#endif

/* Without a heap no other call is defined, so a failed setup ends the snippet. */
#define SETUP_BOUNDED(size, min, max) (setupHeap(size, min, max) ? (void)0 : exit(0))
/* A heap with no bounds on its blocks. */
#define SETUP(size) SETUP_BOUNDED(size, 1, size)
