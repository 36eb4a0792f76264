/*
 * scalloc rounds the product up to a multiple of 8, not each element: 3
 * elements of 5 bytes take 16.
 *
 * Checks: alignment.
 */
#include "snippet.h"

int main(void)
{
	scalloc(3, 5);
	scalloc(100, 1);
	smalloc(8);
	return 0;
}
