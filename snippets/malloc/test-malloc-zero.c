/*
 * A request for 0 bytes gives NULL, or a pointer of its own that can be freed.
 */
#include "snippet.h"

int main(void)
{
	void *first = malloc(0), *second = malloc(0), *plain = malloc(8);

	free(first);
	free(second);
	malloc(8);
	free(plain);
	return 0;
}
