/*
 * Neighbours can be freed in any order, and what is allocated next overlaps no
 * live block.
 */
#include "snippet.h"

int main(void)
{
	const int orders[][3] = { { 0, 1, 2 }, { 0, 2, 1 }, { 1, 0, 2 }, { 1, 2, 0 }, { 2, 0, 1 }, { 2, 1, 0 } };

	for (size_t size = 24; size < 64 * KIB; size *= 7) {
		for (size_t i = 0; i < COUNT(orders); i++) {
			void *blocks[] = { malloc(size), malloc(size), malloc(size), malloc(16) };

			for (int place = 0; place < 3; place++)
				free(blocks[orders[i][place]]);
			blocks[0] = malloc(2 * size);
			blocks[1] = malloc(size / 2);
			free(blocks[3]);
			malloc(size);
			free(blocks[0]);
			free(blocks[1]);
		}
	}
	return 0;
}
