/* mymalloc-buddy: the lists of free partitions lie outside the region, in libc's heap. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define MOST_LEVELS 32

typedef struct Partition {
    int offset;
    struct Partition *next;
} Partition;

typedef struct {
    int totalSize;
    char *base;
    int maxLevel;
    int wasted;
    Partition *levels[MOST_LEVELS];
} Heap;

static Heap heap;

static int levelFor(int size)
{
    int level = 0;
    long room = 1;

    while (room < size) {
        room *= 2;
        level++;
    }
    return level;
}

static void addPartition(int level, int offset)
{
    Partition *added = malloc(sizeof(Partition));
    Partition *previous = NULL;
    Partition *current = heap.levels[level];

    while (current != NULL && current->offset < offset) {
        previous = current;
        current = current->next;
    }
    added->offset = offset;
    added->next = current;
    if (previous == NULL) {
        heap.levels[level] = added;
    } else {
        previous->next = added;
    }
}

static int removePartition(int level, int offset)
{
    Partition *previous = NULL;
    Partition *current = heap.levels[level];

    while (current != NULL && current->offset != offset) {
        previous = current;
        current = current->next;
    }
    if (current == NULL) {
        return 0;
    }
    if (previous == NULL) {
        heap.levels[level] = current->next;
    } else {
        previous->next = current->next;
    }
    free(current);
    return 1;
}

int setupHeap(int size)
{
    void *base = sbrk(size);

    if (base == (void *)-1) {
        printf("Cannot set break! Behavior undefined!\n");
        return 0;
    }
    heap.base = base;
    heap.totalSize = size;
    heap.maxLevel = levelFor(size);
    addPartition(heap.maxLevel, 0);
    return 1;
}

void *mymalloc(int size)
{
    int needed = levelFor(size);
    int level = needed;

    while (level <= heap.maxLevel && heap.levels[level] == NULL) {
        level++;
    }
    if (size < 0 || level > heap.maxLevel) {
        return NULL;
    }

    int offset = heap.levels[level]->offset;

    removePartition(level, offset);
    while (level > needed) {
        level--;
        addPartition(level, offset + (1 << level));
    }
    heap.wasted += (1 << needed) - size;
    return heap.base + offset;
}

void myfree(void *address, int size)
{
    int offset = (char *)address - heap.base;
    int level = levelFor(size);

    heap.wasted -= (1 << level) - size;
    while (level < heap.maxLevel) {
        int buddy = offset ^ (1 << level);

        if (!removePartition(level, buddy)) {
            break;
        }
        if (buddy < offset) {
            offset = buddy;
        }
        level++;
    }
    addPartition(level, offset);
}

static void printLevel(int level)
{
    int count = 1;

    printf("A[%d]: ", level);
    for (Partition *part = heap.levels[level]; part != NULL; part = part->next) {
        if (count % 8 == 0) {
            printf("\t");
        }
        printf("[+%5d] ", part->offset);
        count++;
        if (count % 8 == 0) {
            printf("\n");
        }
    }
    printf("\n");
}

void printHeapMetaInfo(void)
{
    printf("\nHeap Meta Info:\n");
    printf("===============\n");
    printf("Total Size = %d bytes\n", heap.totalSize);
    printf("Start Address = %p\n", (void *)heap.base);
    for (int level = heap.maxLevel; level >= 0; level--) {
        printLevel(level);
    }
}

void printHeapStatistic(void)
{
    int partitions = 0;
    int bytes = 0;

    for (int level = 0; level <= heap.maxLevel; level++) {
        for (Partition *part = heap.levels[level]; part != NULL; part = part->next) {
            partitions++;
            bytes += 1 << level;
        }
    }
    printf("\nHeap Usage Statistics:\n");
    printf("======================\n");
    printf("Total Space: %d bytes\n", heap.totalSize);
    printf("Total Free Partitions: %d\n", partitions);
    printf("Total Free Size: %d bytes\n", bytes);
    printf("Total Internal Fragmentation: %d bytes\n", heap.wasted);
}

void printHeap(void)
{
    int *words = (int *)heap.base;

    for (int word = 0; word < heap.totalSize / 4; word++) {
        if (word % 4 == 0) {
            printf("[+%5d] |", word);
        }
        printf("%8d", words[word]);
        if (word % 4 == 3) {
            printf("\n");
        }
    }
}
