/*
 * Thousands of blocks, more than one chunk of memory holds, keep their contents
 * while others come and go.
 */
#include "snippet.h"

int main(void)
{
	static void *blocks[2000];

	for (size_t i = 0; i < COUNT(blocks); i++)
		blocks[i] = malloc(i % 4 ? 48 : 1 + i * i % 1500);
	for (size_t i = 0; i < COUNT(blocks); i += 2)
		free(blocks[i]);
	for (size_t i = 0; i < COUNT(blocks); i += 2)
		blocks[i] = malloc(1 + i * 7 % 300);
	for (size_t i = 0; i < COUNT(blocks); i++)
		free(blocks[i * 7 % COUNT(blocks)]);
	malloc(48);
	return 0;
}
