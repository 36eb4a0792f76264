/* realloc(NULL, n) is malloc(n). */
#include "snippet.h"

int main(void)
{
	void *small = realloc(NULL, 40), *large = realloc(NULL, 300 * KIB);

	free(small);
	free(large);
	return 0;
}
