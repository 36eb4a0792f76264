/*
 * A block that grows keeps its contents, whether its neighbours are live or
 * free.
 */
#include "snippet.h"

int main(void)
{
	const size_t sizes[][2] = { { 1, 9 }, { 100, 101 }, { 100, 250 }, { 100, 450 }, { 100, 9000 }, { 5000, 5100 } };

	for (size_t i = 0; i < COUNT(sizes); i++) {
		for (int freed = 0; freed < 4; freed++) {
			void *below = malloc(200), *block = malloc(sizes[i][0]), *above = malloc(200);

			malloc(16);
			if (freed & 1)
				free(below);
			if (freed & 2)
				free(above);
			block = realloc(block, sizes[i][1]);
			malloc(sizes[i][0]);
			free(block);
		}
	}
	return 0;
}
