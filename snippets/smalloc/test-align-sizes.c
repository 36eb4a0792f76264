/* Every request is rounded up to a multiple of 8, so every block is aligned. */
#include "snippet.h"

int main(void)
{
	for (size_t size = 1; size <= 17; size++)
		smalloc(size);
	smalloc(200 * KIB + 1);
	return 0;
}
