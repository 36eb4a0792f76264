/* pvalloc gives whole pages. */
#include "snippet.h"

static void *by_pvalloc(size_t alignment, size_t size)
{
	(void)alignment;
	return pvalloc(size);
}

int main(void)
{
	try_alignment(by_pvalloc, PAGE);
	return 0;
}
