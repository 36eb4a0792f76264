/*
 * The mymalloc interface, and the types that describe its heap. MMALLOC_BUDDY
 * and MMALLOC_BOUNDED pick the form of each exercise.
 */
#pragma once
/* The spec's shape: */

#include <unistd.h>

#define FREE 0
#define OCCUPIED 1

/* One partition, in a list sorted by offset. A buddy list holds free ones only. */
typedef struct PARTINFO {
	unsigned int offset;
	struct PARTINFO *nextPart;
#ifndef MMALLOC_BUDDY
	int size;
	int status;
#endif
} partInfo;

typedef struct {
	int totalSize;
	void *base;
#ifdef MMALLOC_BUDDY
	/* A[k] lists the free partitions of 2^k bytes. */
	partInfo **A;
	int maxIdx;
	int internalFragTotal;
#else
	partInfo *pListHead;
#endif
#ifdef MMALLOC_BOUNDED
	int minIdx;
#endif
} heapMetaInfo;

#ifdef MMALLOC_BOUNDED
int setupHeap(int size, int min, int max);
#else
int setupHeap(int size);
#endif
void *mymalloc(int size);
#ifdef MMALLOC_BUDDY
void myfree(void *block, int size);
#else
void myfree(void *block);
#endif
void printHeapMetaInfo(void);
void printHeapStatistic(void);
void printHeap(void);
