/*
 * scalloc requests the true product. One that overflows is refused, however
 * small it is after wrapping round.
 *
 * Checks: max-request.
 */
#include "snippet.h"

int main(void)
{
	size_t wraps = (size_t)-1 / 16 + 2; /* times 16, this wraps to 16 */

	smalloc(16);
	scalloc(wraps, 16);
	scalloc(16, wraps);
	scalloc((size_t)-1, (size_t)-1);
	scalloc(65536, 65537); /* 65536 when cut to 32 bits */
	return 0;
}
