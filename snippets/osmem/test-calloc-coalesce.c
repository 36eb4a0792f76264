/*
 * Free neighbours merge before calloc searches, wherever they are on the heap.
 * The header between them becomes payload, and is zeroed too.
 *
 * Checks: merge.
 */
#include "snippet.h"

int main(void)
{
	const size_t pair = 256 + HEADER + 256 - ALIGNMENT;
	void *blocks[8];

	fill_heap();
	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(256);

	os_free(blocks[0]);
	os_free(blocks[1]);
	os_calloc(pair, 1); /* Where blocks[0] was. */

	os_free(blocks[4]);
	os_free(blocks[3]);
	os_calloc(pair, 1); /* Where blocks[3] was. */

	os_free(blocks[6]);
	os_free(blocks[7]);
	os_calloc(pair, 1); /* Where blocks[6] was. */

	os_free(blocks[2]);
	os_free(blocks[5]);
	return 0;
}
