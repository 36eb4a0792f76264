/* valloc gives blocks that start a page. */
#include "snippet.h"

static void *by_valloc(size_t alignment, size_t size)
{
	(void)alignment;
	return valloc(size);
}

int main(void)
{
	try_alignment(by_valloc, PAGE);
	return 0;
}
