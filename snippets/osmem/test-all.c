/*
 * All four calls share one heap, and of equal free blocks each takes the
 * lowest. A block from any of them can be resized, freed and reused by the
 * others.
 *
 * Checks: tie.
 */
#include "snippet.h"

int main(void)
{
	void *equal[4], *blocks[6], *table, *buffer, *large, *text;

	table = os_calloc(CALLOC_THRESHOLD, 3);
	buffer = os_malloc(MMAP_THRESHOLD + 11);
	fill_heap();
	text = fenced(64);
	for (size_t i = 0; i < COUNT(equal); i++)
		equal[i] = fenced(320);

	/* The order of freeing must not matter. */
	os_free(equal[2]);
	os_free(equal[0]);
	os_free(equal[3]);
	os_free(equal[1]);
	equal[0] = os_malloc(320);
	equal[1] = os_calloc(10, 32);
	equal[2] = os_realloc(text, 320);
	equal[3] = os_malloc(320);

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = i % 2 ? os_malloc(48 + 100 * i) : os_calloc(160 + 20 * i, 4);
	large = os_malloc(MMAP_THRESHOLD / 2);
	text = os_calloc(37, 3);

	/* Resizing in place. */
	os_free(blocks[1]);
	blocks[0] = os_realloc(blocks[0], 700);
	blocks[4] = os_realloc(blocks[4], 160);
	large = os_realloc(large, 2000);
	text = os_realloc(text, 900);

	/* Moving: between mappings, to the heap, between holes, and back. */
	buffer = os_realloc(buffer, 2 * MMAP_THRESHOLD);
	table = os_realloc(table, 1000);
	blocks[2] = os_realloc(blocks[2], REALLOC_MAPPED);
	buffer = os_realloc(buffer, 1100);
	blocks[3] = os_realloc(blocks[3], 2 * CALLOC_THRESHOLD);
	blocks[1] = os_calloc(2, CALLOC_THRESHOLD);
	blocks[2] = os_realloc(blocks[2], MMAP_THRESHOLD / 4);

	for (size_t i = 0; i < COUNT(blocks); i++)
		os_realloc(blocks[i], 0);
	for (size_t i = 0; i < COUNT(equal); i++)
		os_free(equal[i]);
	os_free(text);
	os_free(buffer);
	os_free(table);
	os_free(large);

	/* Everything has merged, so the same memory serves again. */
	large = os_malloc(MMAP_THRESHOLD / 2);
	os_free(os_calloc(100, 5));
	os_free(large);
	return 0;
}
