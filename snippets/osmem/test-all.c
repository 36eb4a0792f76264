/*
 * All four calls share one heap and one set of rules. A block from any of them
 * can be resized, freed and reused by the others.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[] = { 640, 48, 320, 48, 960, 48, 320, 48, 1280, 48 };
	void *blocks[COUNT(sizes)], *table, *buffer, *text, *large, *last;

	/* Mappings come first, so there is no heap until one of them shrinks. */
	table = os_calloc(CALLOC_THRESHOLD, 3);
	buffer = os_malloc(MMAP_THRESHOLD + 11);
	buffer = os_realloc(buffer, 2 * MMAP_THRESHOLD);
	table = os_realloc(table, 1000);
	table = os_realloc(table, PREALLOCATE / 2); /* Into the rest of the preallocation. */
	large = os_malloc(PREALLOCATE / 2); /* What is left of it grows. */

	for (size_t i = 0; i < COUNT(sizes); i++)
		blocks[i] = i % 4 ? os_malloc(sizes[i]) : os_calloc(sizes[i] / 4, 4);
	for (size_t i = 0; i < COUNT(sizes); i += 2)
		os_free(blocks[i]);

	/* Each call takes the best fit among the five holes. */
	blocks[2] = os_calloc(10, 32); /* The lower of two. */
	blocks[4] = os_realloc(NULL, 700);
	blocks[6] = os_malloc(305);
	buffer = os_realloc(buffer, 1100); /* From a mapping. */
	text = os_calloc(37, 3); /* What a split has just left. */

	/* Resizing in place. */
	os_free(blocks[3]);
	blocks[2] = os_realloc(blocks[2], 320 + HEADER + 48); /* Absorbs it exactly. */
	blocks[4] = os_realloc(blocks[4], 160);
	large = os_realloc(large, 2000); /* Leaves a large hole. */
	last = os_realloc(blocks[9], 3000); /* Moves the break all the same. */

	/* Moving: to a mapping, between holes, and back. */
	table = os_realloc(table, REALLOC_MAPPED);
	blocks[6] = os_realloc(blocks[6], 2 * CALLOC_THRESHOLD);
	blocks[0] = os_calloc(2, CALLOC_THRESHOLD); /* Mapped, though a hole fits. */
	table = os_realloc(table, PREALLOCATE / 4);
	os_realloc(blocks[0], 0);

	os_free(text);
	os_free(buffer);
	os_free(table);
	os_free(large);
	os_free(last);
	os_free(blocks[1]);
	os_free(blocks[2]);
	for (size_t i = 4; i < 8; i++)
		os_free(blocks[i]);

	/* Everything has merged, so the start of the heap serves again. */
	large = os_malloc(MALLOC_ON_HEAP);
	text = os_calloc(100, 5);
	os_free(text);
	os_free(large);
	return 0;
}
