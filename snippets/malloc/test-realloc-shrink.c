/* A block that shrinks keeps what still fits, and harms no other. */
#include "snippet.h"

int main(void)
{
	const size_t sizes[][2] = { { 9, 1 }, { 100, 100 }, { 100, 99 }, { 100, 80 }, { 1000, 24 }, { 9000, 100 } };

	for (size_t i = 0; i < COUNT(sizes); i++) {
		void *hole = malloc(sizes[i][1]), *block;

		malloc(16);
		block = malloc(sizes[i][0]);
		malloc(16);
		free(hole);
		block = realloc(block, sizes[i][1]);
		malloc(sizes[i][0] / 2);
		free(realloc(block, sizes[i][0]));
	}
	return 0;
}
