/*
 * scalloc returns NULL when either factor is 0 or the product is over
 * 100,000,000.
 *
 * Checks: zero-size, max-request.
 */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	scalloc(0, 8);
	scalloc(8, 0);
	scalloc(0, 0);
	scalloc(1, MAX_REQUEST + 1);
	scalloc(MAX_REQUEST + 1, 1);
	scalloc(2, MAX_REQUEST / 2 + 1);
	return 0;
}
