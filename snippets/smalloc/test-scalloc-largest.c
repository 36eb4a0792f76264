/*
 * The limit on the product in scalloc is 100,000,000, and exactly that
 * succeeds.
 *
 * Checks: max-request.
 */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	scalloc(1, 2 * MAX_REQUEST);
	scalloc(4, MAX_REQUEST / 4);
	return 0;
}
