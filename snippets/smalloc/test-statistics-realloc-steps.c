/*
 * The statistics follow each merge, split and move of the break that srealloc
 * makes.
 *
 * Checks: statistics.
 */
#include "snippet.h"

int main(void)
{
	void *blocks[11];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = smalloc(1024);
	sfree(blocks[0]);
	srealloc(blocks[1], 1280); /* b */
	smalloc(768);
	sfree(blocks[3]);
	srealloc(blocks[2], 1280); /* d */
	smalloc(768);
	sfree(blocks[4]);
	sfree(blocks[6]);
	srealloc(blocks[5], 3072 + 2 * HEADER); /* e */
	sfree(blocks[8]);
	sfree(blocks[10]);
	blocks[9] = srealloc(blocks[9], 4096); /* f */
	blocks[9] = srealloc(blocks[9], 8192); /* c */
	srealloc(blocks[9], 1024);             /* a */
	return 0;
}
