/* scalloc succeeds when the product is exactly 100,000,000. */
#include "snippet.h"

int main(void)
{
	smalloc(16);
	scalloc(4, MAX_REQUEST / 4);
	return 0;
}
