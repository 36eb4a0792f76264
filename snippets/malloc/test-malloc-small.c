/*
 * Blocks of every small size are disjoint, and aligned for any type that fits
 * in them.
 */
#include "snippet.h"

int main(void)
{
	static void *blocks[600];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = malloc(i + 1);
	for (size_t i = 0; i < COUNT(blocks); i++)
		free(blocks[i]);
	return 0;
}
