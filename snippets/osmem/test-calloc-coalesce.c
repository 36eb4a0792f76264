/*
 * Free neighbours merge before calloc searches, wherever they are on the heap.
 * The header between them becomes payload, and is zeroed too.
 */
#include "snippet.h"

int main(void)
{
	const size_t pair = 256 + HEADER + 256;
	void *blocks[8], *start, *middle, *end;

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = os_malloc(256);

	os_free(blocks[0]);
	os_free(blocks[1]);
	start = os_calloc(2, pair / 2); /* Where blocks[0] was. */

	os_free(blocks[4]);
	os_free(blocks[3]);
	middle = os_calloc(2, pair / 2); /* Where blocks[3] was. */

	os_free(blocks[6]);
	os_free(blocks[7]);
	end = os_calloc(2, pair / 2); /* Where blocks[6] was. */

	os_free(start);
	os_free(blocks[2]);
	os_free(middle);
	os_free(blocks[5]);
	os_free(end);
	return 0;
}
