/* The region that blocks come from, and the output that every spec shares. */
#pragma once

#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "switches.h"

static char *base;
static int total_size;

static bool take_region(int size)
{
	if (ON(USES_BRK)) {
		base = sbrk(0);
		if (brk(base + size) != 0)
			base = (void *)-1;
	} else {
		base = sbrk(ON(SHORT_REGION) ? size / 2 : size);
	}
	if (base != (void *)-1 || ON(UNCHECKED_SBRK))
		return true;
	if (!ON(FAILS_SILENTLY))
		printf("Cannot set break! Behavior undefined!\n");
	return false;
}

static void print_layout_heading(void)
{
	if (!THREADED || ON(BLANK_LINE_FIRST))
		printf("\n");
	printf("Heap Meta Info:\n===============\n");
	printf("Total Size = %d bytes\nStart Address = %p\n", total_size, (void *)base);
}

static void print_statistics_heading(void)
{
	printf("\nHeap Usage Statistics:\n======================\n");
	printf("Total Space: %d bytes\n", total_size);
}

void printHeap(void)
{
	for (int word = 0; word < total_size / 4; word++) {
		if (word % 4 == 0)
			printf("[+%5d] |", ON(LABELS_IN_BYTES) ? 4 * word : word);
		printf("%8d", ((int *)base)[word]);
		if (word % 4 == 3)
			printf("\n");
	}
}
