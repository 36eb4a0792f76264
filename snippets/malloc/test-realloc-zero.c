/*
 * realloc(p, 0) may give NULL or a pointer. C23 leaves it undefined, so what
 * goes wrong after it is a warning.
 */
#include "snippet.h"

int main(void)
{
	void *block = malloc(100);

	malloc(24);
	free(realloc(block, 0));
	malloc(100);
	malloc(100);
	return 0;
}
