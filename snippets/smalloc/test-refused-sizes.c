/*
 * A request of 0 or of more than 100,000,000 bytes returns NULL and changes
 * nothing.
 *
 * Checks: zero-size, max-request.
 */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	smalloc(0);
	smalloc(MAX_REQUEST + 1);
	smalloc(4096 * MIB + 16); /* 16 when cut to 32 bits */
	smalloc((size_t)-1);
	smalloc((size_t)-64);
	smalloc(16);
	return 0;
}
